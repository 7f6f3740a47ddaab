function mpc = grid
% A MATPOWER case, written by mopf.

mpc.version = '2';

mpc.baseMVA = 100;

%	number	type	pd	qd	gs	bs	area	vm	va	base_kv	zone	vmax	vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.05	0.95;
	2	1	150	65	0	0	1	1	0	230	1	1.05	0.95;
	3	1	100	43	0	0	1	1	0	230	1	1.05	0.95;
	4	2	0	0	0	0	1	1	0	230	1	1.05	0.95;
	5	1	5	1	0	0	2	1	0	230	1	1.05	0.95;
];

%	bus	pg	qg	qmax	qmin	vg	mbase	status	pmax	pmin
mpc.gen = [
	1	0	0	50	-50	1	100	1	700	10	0	0	0	0	0	0	0	0	0	0	0;
	4	0	0	65	-50	1	100	1	700	10	0	0	0	0	0	0	0	0	0	0	0;
	2	-10	-2	0	-2	1	100	1	0	-10	0	0	0	0	0	0	0	0	0	0	0;
];

%	from	to	r	x	b	rate_a	rate_b	rate_c	tap	shift	status	angmin	angmax
mpc.branch = [
	1	2	0.002	0.02	0	400	0	0	1	0	1	-360	360;
	1	4	0.006	0.03	0	400	0	0	0	0	1	-360	360;
	2	3	0.002	0.02	0	400	0	0	0	0	1	-360	360;
	2	4	0.02	0.04	0	400	0	0	0	0	1	-360	360;
	3	5	0.002	0.02	0	400	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	count	data
mpc.gencost = [
	2	0	0	3	0.00241	7.92	0;
	2	0	0	3	0.00075	7	0;
	2	0	0	3	0	20	0;
	2	0	0	3	0.001	0	0;
	2	0	0	3	0.001	0	0;
	2	0	0	3	0.001	0	0;
];

%	from	to	status	pf	pt	qf	qt	vf	vt	pmin	pmax	qminf	qmaxf	qmint	qmaxt	loss0	loss1
mpc.dcline = [
	4	3	1	10	9.8	0	0	1	1	0	20	-10	10	-10	10	0.1	0.01;
];

%	model	startup	shutdown	count	data
mpc.dclinecost = [
	2	0	0	2	0.01	0;
];

%	element	min	max	step
mpc.tap_control = [
	1	0.95	1.05	0.0125;
];

%	element	min	max	step
mpc.shift_control = [
	2	-5	5	1;
];

%	element	min	max	step
mpc.shunt_control = [
	3	0	30	5;
	5	0	2	0;
];

%	a	b	c	d	e
mpc.emission = [
	0.04	-0.0005	6e-06	0.0002	0.02;
	0.03	-0.0006	5e-06	0.0005	0.01;
	0	0	0	0	0;
];

mpc.bus_name = {
	'São João';
	'King''s Cross';
	'C';
	'D';
	'zero';
};

mpc.gen_name = {
	'hydro';
	'coal';
	'pump';
};

mpc.branch_name = {
	'T1';
	'PST';
	'L 2-3';
	'L 2-4';
	'spur';
};

mpc.flow_limit = 'current';

mpc.constant_power_factor = 1;

mpc.bus_zero = 5;

mpc.note = 'kept';

mpc.survey.years = [
	2020	2030;
];

mpc.survey.by = 'planning';

mpc.pandapower.bus = [
	10	1;
	11	2;
];

mpc.pandapower.sgen = [
	7	3;
];
