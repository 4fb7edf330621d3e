// A Lucas tree whose growth is independent over time. The price-dividend ratio is constant:
// k/(1 - k) = 5.454592, where k = .96*exp(-9*.02 + (9*.036)^2/2).
var g pd rf;
varexo e;
parameters gam rho;
gam = 10; rho = 0;
model;
g = .02 + rho*(g(-1) - .02) + e;
pd = .96*exp((1 - gam)*g(+1))*(1 + pd(+1));
1 = rf*.96*exp(-gam*g(+1));
end;
initval; g = .02; pd = 5; rf = 1; end;
shocks; var e; stderr .036; end;
stoch_simul;
