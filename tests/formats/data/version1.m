function [baseMVA, bus, gen, branch, areas, gencost] = version1
% A solved case of version 1: flows and multipliers follow the data.
baseMVA = 100;
bus = [
	1 3 0 0 0 0 1 1 0 138 1 1.1 0.9 30 0 0 0;
	2 1 50 10 0 0 1 0.98 -2.9 138 1 1.1 0.9 30.3 0 0 0;
];
gen = [1 50.3 12.7 80 -80 1 100 1 200 0 0 0 0 7];
branch = [1 2 0.01 0.1 0 0 0 0 0 0 1 50.3 12.7 -50 -10];
areas = [1 1];
gencost = [2 0 0 2 30 0];
return;
