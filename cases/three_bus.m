function mpc = three_bus
% Congestion in a loop: a price above every unit's cost.
%
% Three equal lines with no losses join three buses, each held at 1 p.u. Bus 3 has 150 MW of
% load and a condenser. Unit 1 costs 10 $/MWh and unit 2 costs 30 $/MWh. The lines are so short
% that sin(angle) is the angle, and the figures below hold to 0.1% in both network models.
%
% Power from bus 1 to bus 3 goes 2/3 by the direct line, which is rated 80 MVA. Power from
% bus 2 to bus 3 goes 1/3 by that line. With P1 + P2 = 150:
%
%   2/3 P1 + 1/3 P2 = 80,  so P1 = 90 MW, P2 = 60 MW, and the cost is 900 + 1800 = 2700 $/h.
%
% One more MW at bus 3 must leave that flow as it is: 1 MW less from unit 1, and 2 MW more from
% unit 2. So the LMPs are 10, 30 and 2*30 - 10 = 50 $/MWh.
%
% One more MVA of rating moves 3 MW from unit 2 to unit 1, so its shadow price is 60 $/MVAh. The
% rent is 60*80 = 4800 $/h, which is also what the load pays (7500) less what the units get (2700).

mpc.version = '2';
mpc.baseMVA = 100;

%   bus type   Pd  Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
      1    3    0   0   0   0     1   1   0     230     1     1     1;
      2    2    0   0   0   0     1   1   0     230     1     1     1;
      3    2  150   0   0   0     2   1   0     230     1     1     1;
];

%   bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
      1   0   0    50   -50   1    100       1   200     0;
      2   0   0    50   -50   1    100       1   200     0;
      3   0   0    50   -50   1    100       1     0     0;
];

%   from  to  r      x  b  rateA  rateB  rateC  tap  shift  status  angmin  angmax
mpc.branch = [
       1   2  0  0.002  0      0      0      0    0      0       1    -360     360;
       1   3  0  0.002  0     80      0      0    0      0       1    -360     360;
       2   3  0  0.002  0      0      0      0    0      0       1    -360     360;
];

%   model  startup  shutdown  n  $/MWh  no-load
mpc.gencost = [
        2        0         0  2     10        0;
        2        0         0  2     30        0;
        2        0         0  2      0        0;
];
