// sticky_prices.mod, made ready for data: a floor under the rate, three shocks, and three series
// in the units of us_data.csv.

var C Y Pi R notional d z dy infl ffr shadow;
varexo patience productivity policy;
parameters beta theta phi pi_bar growth phi_pi phi_y rho_r rho_d rho_z sigma_d sigma_z sigma_r;

beta = 0.996;
theta = 6;       // elasticity of demand for each good
phi = 120;       // cost of changing a price
pi_bar = 1.007;
growth = 0.65;   // of output, in percent a quarter
phi_pi = 2;
phi_y = 0.25;
rho_r = 0.75;
rho_d = 0.85;
rho_z = 0.95;
sigma_d = 0.0022;
sigma_z = 0.007;
sigma_r = 0.0014;

model;
# discount = beta * exp(d) * C / C(+1);
# gap = Pi / pi_bar;
# gap_next = Pi(+1) / pi_bar;
# rule = pi_bar / beta * gap^phi_pi * (Y / exp(z))^phi_y;

[name = 'Euler']
1 = discount * R / Pi(+1);

[name = 'Phillips']
phi * (gap - 1) * gap = (theta - 1) * (C * Y / exp(2 * z) - 1)
    + discount * phi * (gap_next - 1) * gap_next * Y(+1) / Y;

C = Y * (1 - phi / 2 * (gap - 1)^2);
notional = notional(-1)^rho_r * rule^(1 - rho_r) * exp(policy);

[name = 'policy rate']
R = max(1, notional);

d = rho_d * d(-1) + patience;
z = rho_z * z(-1) + productivity;

dy = growth + 100 * log(Y / Y(-1));
infl = 400 * log(Pi);
ffr = 400 * log(R);
shadow = 400 * log(notional);
end;

initval;
C = 1;  Y = 1;  Pi = pi_bar;  R = pi_bar / beta;  notional = R;
dy = growth;  infl = 400 * log(Pi);  ffr = 400 * log(R);  shadow = ffr;
end;

shocks;
var patience; stderr sigma_d;
var productivity; stderr sigma_z;
var policy; stderr sigma_r;
var infl; stderr 2;  // measurement error: consumer prices swing with oil, and the model has none
end;

varobs dy infl ffr;
stoch_simul(order = 1);
