# A toll road in AMPL: which toll earns the most, when each driver takes a cheapest road?
# The pairs are Wardrop's equilibrium. The tests do not run this file, since they have no AMPL.

set ROADS := {"toll", "free"};
param demand := 10;
param empty_time {r in ROADS} := if r = "toll" then 10 else 20;
param delay {r in ROADS} := if r = "toll" then 1 else 2;  # for each driver on the road

var toll >= 0, <= 100;  # in minutes
var drivers {ROADS};
var cheapest;

maximize revenue: toll * drivers["toll"];

subject to everyone_drives: sum {r in ROADS} drivers[r] = demand;
subject to wardrop {r in ROADS}:
    0 <= drivers[r] complements
    empty_time[r] + delay[r] * drivers[r] + (if r = "toll" then toll) - cheapest >= 0;
