function varargout = stoch_simul(M_, options_, oo_, var_list)
% Stands in for Dynare's function of this name. It has Dynare solve the model as it stands, saves
% the answer in captured.mat, and leaves Octave, so that the rest of the file is not run.
options_.order = 1;
options_.k_order_solver = false;
options_.loglinear = false;
options_.pruning = false;
options_.noprint = true;
if isempty(options_.qz_criterium)
    options_.qz_criterium = 1 + 1e-6;
end
oo_.exo_simul = repmat(oo_.exo_steady_state', 1 + M_.maximum_lag + M_.maximum_lead, 1);
oo_.dr = set_state_space(oo_.dr, M_, options_);
if options_.discretionary_policy
    [first, info, M_, oo_] = discretionary_policy_1(options_.instruments, M_, options_, oo_);
else
    [first, info, M_, oo_] = resol(0, M_, options_, oo_);
    % Dynare's default tolerance of 6e-6 would blur a comparison to 1e-6.
    strict = options_;
    strict.dynatol.f = 1e-12;
    strict.solve_tolf = 1e-12;
    strict.solve_tolx = 1e-14;
    if ~info(1) && ~options_.steadystate_flag
        oo_.steady_state = first.ys;
        [polished, failed] = resol(0, M_, strict, oo_);
        if ~failed(1)
            first = polished;
        end
    end
end
if info(1)
    error('Dynare has no first-order solution (code %d)', info(1));
end
out.seconds = cputime();

kept = 1:M_.orig_endo_nbr;
moving = find(diag(M_.Sigma_e) > 0);
factor = zeros(M_.exo_nbr, numel(moving));
factor(moving, :) = chol(M_.Sigma_e(moving, moving) + 1e-300 * eye(numel(moving)))';
out.variables = strjoin(M_.endo_names(kept)', ' ');
out.shocks = strjoin(M_.exo_names(moving)', ' ');
out.steady = first.ys(kept);
out.linear = double(options_.linear);
out.responses = zeros(numel(moving), 40, numel(kept));
for shock = 1:numel(moving)
    impulse = zeros(40, M_.exo_nbr);
    impulse(1, :) = factor(:, shock)';
    path = simult_(M_, options_, first.ys, first, impulse, 1);
    out.responses(shock, :, :) = (path(kept, 2:41) - first.ys(kept))';
end
save('-v7', 'captured.mat', '-struct', 'out');

if ~options_.linear && ~options_.ramsey_policy && ~options_.discretionary_policy
    randn('state', 1);
    out.draws = randn(200, numel(moving));
    options_.order = 2;
    second = resol(0, M_, options_, oo_);
    options_.order = 3;
    options_.k_order_solver = true;
    before = cputime();
    third = resol(0, M_, options_, oo_);
    out.seconds = out.seconds + cputime() - before;
    % Smaller shocks change only the rules' corrections for risk, by the square of the scale.
    out.scales = [1 0.3 0.1 0.03 0.01 0.003 0.001 0.0003 0.0001];
    out.paths = zeros(numel(out.scales), 3, 200, numel(kept));
    for row = 1:numel(out.scales)
        scale = out.scales(row);
        rules = {first, second, third};
        rules{2}.ghs2 = scale^2 * second.ghs2;
        rules{3}.g_0 = scale^2 * third.g_0;
        riskless = [third.ghx third.ghu];
        rules{3}.g_1 = riskless + scale^2 * (third.g_1 - riskless);
        for order = 1:3
            options_.order = order;
            options_.k_order_solver = order == 3;
            rule = rules{order};
            path = simult_(M_, options_, rule.ys, rule, scale * out.draws * factor', order);
            out.paths(row, order, :, :) = path(kept, 2:201)';
        end
    end
    save('-v7', 'captured.mat', '-struct', 'out');
end
exit(0);
