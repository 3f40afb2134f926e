function mpc = six_bus
%SIX_BUS  A made-up grid for the notebook "Your own grid": cheap west, dear east.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	3	1	90	0	0	0	1	1	0	230	1	1.1	0.9;
	4	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	5	1	210	0	0	0	1	1	0	230	1	1.1	0.9;
	6	2	120	0	0	0	1	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	0	0	1	100	1	300	0;
	2	0	0	0	0	1	100	1	200	0;
	4	0	0	0	0	1	100	1	220	0;
	6	0	0	0	0	1	100	1	180	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.05	0	250	0	0	0	0	1	-360	360;
	1	3	0	0.06	0	250	0	0	0	0	1	-360	360;
	2	3	0	0.05	0	250	0	0	0	0	1	-360	360;
	2	4	0	0.14	0	120	0	0	0	0	1	-360	360;
	3	5	0	0.10	0	130	0	0	0	0	1	-360	360;
	4	5	0	0.05	0	250	0	0	0	0	1	-360	360;
	4	6	0	0.06	0	250	0	0	0	0	1	-360	360;
	5	6	0	0.05	0	250	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.010	12	0;
	2	0	0	3	0.020	16	0;
	2	0	0	3	0.030	28	0;
	2	0	0	3	0.045	32	0;
];
