function mpc = valley
%VALLEY  A made-up 230 kV grid of seven buses, in MATPOWER's format.
%   Cheap power in the north (area 1) reaches the city in the south (area 2)
%   over two lines, 3-4 and 2-6. The first fills up at peak load.
%
%     1 Dam ---- 2 Pithead ------------ 6 Harbour
%        \        /                     /     \
%         3 Junction ---- 4 Gateway - 5 City - 7 Suburb

mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.05	0.95;
	2	2	40	10	0	0	1	1	0	230	1	1.05	0.95;
	3	1	60	15	0	0	1	1	0	230	1	1.05	0.95;
	4	1	70	15	0	20	2	1	0	230	1	1.05	0.95;
	5	2	260	60	0	40	2	1	0	230	1	1.05	0.95;
	6	2	90	20	0	0	2	1	0	230	1	1.05	0.95;
	7	2	100	25	0	20	2	1	0	230	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	100	-60	1	100	1	220	0;
	2	0	0	100	-50	1	100	1	200	80;
	2	0	0	80	-40	1	100	1	160	60;
	6	0	0	90	-40	1	100	1	170	60;
	5	0	0	50	-20	1	100	1	90	30;
	7	0	0	35	-15	1	100	1	60	20;
];

%	from	to	r	x	b	rateA	rateB	rateC	tap	shift	status	angmin	angmax
mpc.branch = [
	1	2	0.004	0.036	0.07	250	0	0	0	0	1	-30	30;
	1	3	0.005	0.045	0.09	250	0	0	0	0	1	-30	30;
	2	3	0.004	0.036	0.07	250	0	0	0	0	1	-30	30;
	3	4	0.008	0.072	0.14	180	0	0	0	0	1	-30	30;
	2	6	0.014	0.126	0.24	220	0	0	0	0	1	-30	30;
	4	5	0.002	0.018	0.04	350	0	0	0	0	1	-30	30;
	5	6	0.004	0.036	0.07	250	0	0	0	0	1	-30	30;
	5	7	0.003	0.027	0.05	200	0	0	0	0	1	-30	30;
	6	7	0.005	0.045	0.09	200	0	0	0	0	1	-30	30;
];

% Each hour costs c2*P^2 + c1*P, and c0 only while the unit is on.
%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.010	6	0;
	2	0	0	3	0.012	19	500;
	2	0	0	3	0.016	22	450;
	2	0	0	3	0.025	38	600;
	2	0	0	3	0.060	58	400;
	2	0	0	3	0.100	85	200;
];

mpc.genfuel = {'hydro'; 'coal'; 'coal'; 'gas'; 'gas'; 'oil'};
mpc.bus_name = {'Dam'; 'Pithead'; 'Junction'; 'Gateway'; 'City'; 'Harbour'; 'Suburb'};
