function mpc = two_bus
% Which units run: three units, 100 MW of load, and a line with no losses and no limit.
%
%   unit  bus  MW      no-load $/h  $/MWh
%    1     1    0- 80     100        10
%    2     2   40-100     300        20
%    3     2   10-100      50        45
%
% Every commitment that can serve the load, each loaded in order of $/MWh:
%
%   on      MW          cost, $/h
%   1 2     60 40  0    100 + 600 + 300 + 800             = 1800   the best
%   1 3     80  0 20    100 + 800 + 50 + 900              = 1850
%   1 2 3   50 40 10    100 + 500 + 300 + 800 + 50 + 450  = 2200   --commit fixed
%   2        0 100 0    300 + 2000                        = 2300
%   2 3      0 90 10    300 + 1800 + 50 + 450             = 2600
%   3        0  0 100   50 + 4500                         = 4550
%
% Unit 2 sits at its minimum, so unit 1 sets the LMP: 10 $/MWh at both buses. The make-whole
% payments are 700 - 600 = 100 $/h for unit 1 and 1100 - 400 = 700 $/h for unit 2.
%
% With on/off free between 0 and 1, a unit costs its average at full output: 11.25, 23 and
% 45.5 $/MWh. Unit 1 gives 80 MW and unit 2 the rest, so the convex-hull price is 23 $/MWh.
% Both network models give these figures.

mpc.version = '2';
mpc.baseMVA = 100;

%   bus type   Pd  Qd  Gs  Bs  area  Vm  Va  baseKV  zone  Vmax  Vmin
mpc.bus = [
      1    3    0   0   0   0     1   1   0     230     1  1.05  0.95;
      2    2  100  20   0   0     2   1   0     230     1  1.05  0.95;
];

%   bus  Pg  Qg  Qmax  Qmin  Vg  mBase  status  Pmax  Pmin
mpc.gen = [
      1   0   0    50   -50   1    100       1    80     0;
      2   0   0    50   -50   1    100       1   100    40;
      2   0   0    50   -50   1    100       1   100    10;
];

%   from  to  r    x  b  rateA  rateB  rateC  tap  shift  status  angmin  angmax
mpc.branch = [
       1   2  0  0.1  0      0      0      0    0      0       1    -360     360;
];

%   model  startup  shutdown  n  $/MWh  no-load
mpc.gencost = [
        2        0         0  2     10      100;
        2        0         0  2     20      300;
        2        0         0  2     45       50;
];
