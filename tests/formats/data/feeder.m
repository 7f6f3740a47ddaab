% A feeder typed by hand, in ohms and kW, with most of the syntax that case files use.
function s = feeder()
s.version = '2'; s.baseMVA = 20/2;

%{
s.baseMVA = 1;
  %{
  Block comments nest.
  %}
%}
s.bus = [ % it's a comment, with ] and '
	1, 3, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.05, .95
	2 1 1200 ... the row goes on
	    300 0 0 1 1 0 20 1 1.05 0.95;
%	3 1 9999 9999 0 0 1 1 0 20 1 1.05 0.95;
	7 1 2*400 -1e2 0 0 1 1 0 40 / 2 1 1 + 0.05 (1 -0.05)
];
s.gen = [1 0 0 Inf -Inf 1.02 10 1 5 0; 7 0.5 0 1 -1 1 10 1 1 0];
s.branch = [
	1	2	0.8	1.6	0	0	0	0	0	0	1	-360	360; ...
	2	7	1.2	2.0	0	0	0	0	0	0	1	-360	360;
	1	7	9	9	0	0	0	0	0	0	0	-360	360;
];
s.gencost = [2 0 0 2 40 0 0 0; 1 0 0 2 0 0 1 55];
s.dcline = [1 7 0 0 0 0 0 1 1 0 1 -1 1 -1 1 0 0.01];
s.bus_name = {
	'Substation';
	'St John''s % mill';   % a quote and a percent sign
	"Farm"
};
s.survey.year = 2019;
s.survey.crews = {'north', 2; 'south', [3 4]};

define_constants;
[~, ~, MODEL] = idx_cost;
ohms = s.bus(1, BASE_KV)^2 / s.baseMVA;
s.branch(:, [BR_R BR_X]) = s.branch(:, [BR_R BR_X]) ./ ohms;
s.bus(:, PD:QD) = s.bus(:, PD:QD) / 1e3;
s.branch(s.branch(:, BR_STATUS) == 0, :) = [];
for k = 1:size(s.branch, 1)
    if k == 1 && ~isempty(s.gen)
        s.branch(k, RATE_A) = max(s.gen(:, PMAX));
    else
        s.branch(end, RATE_A) = sqrt(9)';
    end
end
fprintf('%d buses\n', size(s.bus, 1));
end
