# Indexes the first words on standard input: hashes, sorting, regular expressions and formats.
use strict;
use warnings;
use Data::Dumper;
use Text::Wrap;

my @words = split ' ', do { local $/ = \40_000; <STDIN> };
my %places;
push @{ $places{ $words[$_] } }, $_ for 0 .. $#words;
my @ranked = sort { @{ $places{$b} } <=> @{ $places{$a} } or $a cmp $b } keys %places;
my @doubled = grep { /(.)\1/ } @ranked;
(my $text = "@words") =~ s/\b(\w)(\w*)\b/\u$1$2/g;
$Data::Dumper::Sortkeys = 1;
printf "%d %d %d %d\n", scalar @ranked, scalar @doubled, length wrap('', '  ', $text), length Dumper(\%places);
