-- Indexes the words on standard input: tables, sorting, patterns, closures and coroutines.
local text = io.read("a")
for round = 1, 2 do
  local places, ranked = {}, {}
  local words = coroutine.wrap(function()
    for position, word in text:gmatch("()(%a+)") do coroutine.yield(word, position) end
  end)
  for word, position in words do
    if not places[word] then places[word], ranked[#ranked + 1] = {}, word end
    table.insert(places[word], { position = position, label = ("%s@%d"):format(word, position) })
  end
  table.sort(ranked, function(a, b)
    if #places[a] ~= #places[b] then return #places[a] > #places[b] end
    return a < b
  end)
  local titled = text:gsub("%f[%a]%a", string.upper)
  print(round, #ranked, #titled, table.concat(ranked, " ", 1, 10))
end
