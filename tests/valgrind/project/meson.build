project('ledger', 'c')
ledger = shared_library('ledger', 'ledger.c')
foreach name : ['sound', 'freed', 'member']
  test(name, executable(name, name + '.c', link_with: ledger))
endforeach
