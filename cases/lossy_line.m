function mpc = lossy_line
% Losses and their price: one unit at 20 $/MWh feeds 100 MW through a pure resistance.
%
% With no reactance and no reactive load, both angles are 0 and this is a DC circuit. In per unit,
% with r = 0.05:
%
%   the load takes  V2 (V1 - V2) / r = 1,  and the unit gives  V1 (V1 - V2) / r.
%
% Losses are least at the highest voltage, V1 = 1.05. Then V2 = 1, the unit gives 105 MW, the line
% loses 5 MW, and the cost is 2100 $/h.
%
% One more MW of load lowers V2. Dividing the two derivatives by V2, it takes
% V1 / (2 V2 - V1) = 1.05 / 0.95 MW from the unit. So the LMPs are 20 and 22.105 $/MWh.
%
% The relaxed model has losses from angles only. It sees none here, and gives 2000 $/h: this is
% the kind of grid for which it is a poor approximation.

mpc.version = '2';
mpc.baseMVA = 100;

%   bus type   Pd  Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
      1    3    0   0   0   0     1   1   0      20     1  1.05  0.95;
      2    1  100   0   0   0     1   1   0      20     1  1.05  0.95;
];

%   bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
      1   0   0    50   -50   1    100       1   200     0;
];

%   from  to     r  x  b  rateA  rateB  rateC  tap  shift  status  angmin  angmax
mpc.branch = [
       1   2  0.05  0  0      0      0      0    0      0       1    -360     360;
];

%   model  startup  shutdown  n  $/MWh  no-load
mpc.gencost = [
        2        0         0  2     20        0;
];
