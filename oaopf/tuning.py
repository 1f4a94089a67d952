"""Every constant that steers the search, with its reason. Ipopt's options are in `nlp/ipopt.py`.

None of them decides what counts as a solution. They decide how soon one is found, and how good an
estimated bound is. Powers are per unit, and prices are multiples of the case's cost scale.
"""

# The loop (oa/search.py)

RUNNING = 2e-3  # a fractional unit runs from here; less is the barrier's distance from 0
GAP_MARGIN = 0.999  # of the gap: a bound at the cutoff still counts as closed after rounding
PROGRESS = 0.01  # of the open gap: a round that closes less counts towards `patience`
SHORTFALL_PATIENCE = 5  # rounds: at the price of slack, tangents are too rough to close a gap soon
# A shortfall that step 1 has too claims no optimum. With many units, its search may take so many
# times step 1's work, or this much, unless it is still gaining.
SHORTFALL_EFFORT, SHORTFALL_WORK = 1.8, 3e5
REFUTED = 1e-4  # of the objective: a point this far below a bound is no solver noise
MASTER_ACCURACY = 0.1  # of the gap: what the master's cost tangents may leave of it
FINEST_ACCURACY = 1e-7  # Ipopt's own tolerance; finer tangents would only add rows
RUNG_SHARE = 0.5  # of the time left: with no commitment by then, the next rung needs the rest
SEARCH_SHARE = 0.7  # of the time limit, when a certificate has to fit in after the search

# The last word (oa/last_word.py, oa/ac_tree.py). Work is Ipopt's iterations × buses, and 50,000
# takes about a second. Effort is the work of the search until then, the master's included.

FEW_UNITS = 10  # switchable: AC branch and bound then runs to its end, which is tens of nodes
EXACT_GAP = 1e-6  # and to this gap, so that the answer is that of enumeration
TREE_EFFORT, SWITCH_EFFORT = 0.35, 0.25  # together they stay short of doubling a solve's time
# Where tangents are not safe, there are floors under those shares. With up to SOME_UNITS, one
# unit is a large part of the cost, and the tree mostly ends within a few hundred nodes.
SOME_UNITS, WHOLE_TREE_WORK, WHOLE_SWITCH_WORK = 40, 1.2e6, 6e5
# With more it rarely ends. An open gap above WIDE_AC_GAP is what hides the large errors.
WIDE_AC_GAP, WIDE_TREE_WORK, NARROW_TREE_WORK, SWITCH_WORK = 0.01, 4e5, 2e5, 1.5e5
SPREADS = 2  # a commitment within this many times the optima's spread may yet be the best
CANDIDATES = 20  # switches that the linearised network prices first; each costs an LP
NEAR_MISS = 0.01  # of the objective: safe tangents are rarely wrong by more about one switch
NEAR_MISSES, LIKELIEST = 3, 2  # switches that are always solved: by that price, and by the LMPs
ITERATIONS_A_START, BUSES_AN_ITERATION = 3, 50  # what calling Ipopt and Python costs, as work
LP_WORK_A_UNIT = 1e4  # of the master's pivots × entries take as long as one unit of that work

# Other commitments within the gap (oa/alternatives.py)

WALK_STEPS, WALK_FAILURES = 20, 3  # in a walk, and in a row; by then its share of the gap is spent
WALK_SHARE = 0.8  # of the gap: the rest is room for the error of the linearised network
WALK_SHAKE = 0.5  # of the gap: units whose switch costs less than this come in any order
PRICED_A_WALK = 3  # commitments that the search came across are priced too, up to this many

# Slack (model/slack.py, oa/ladder.py, nlp/subproblem.py)

OWN_VOLL = 1000  # without a user's price: far above any LMP that a served grid shows
ABOVE_VOLL = 10  # artificial slack is taken only where a Mvar saves shedding this many MW
ABOVE_SOFT_LIMITS = 20  # times the price of an overload or a reserve: no load is shed for those
LOW_VOLL = 0.01  # of the solver's own price: the least that a user's worth of load is taken to be
# To find out whether a kind of slack is needed, it is this dear, and the kinds before it as cheap
# as fuel. Real prices would differ so widely that Ipopt could not see the cheapest.
PROBE_PRICE, CHEAP_SLACK = 1e3, 1.0
ABOVE_PRICES = 10  # elastic slack costs this many times the dearest price seen so far
LEAST_DEAREST = 10  # stands for that price while all are lower
DEARER, RAISES = 100, 2  # slack that is still used has its price multiplied, at most so often
STAYS_PUT = 0.8  # slack that keeps this share of itself at a higher price is really needed,
NOTABLE_SLACK = 1e-3  # unless it is less than this, when the barrier may be what holds it up
RUNAWAY = 3  # times the price of the next rung's slack: multipliers beyond that seldom come back
DEAR_SLACK = 100  # from this price on every balance, Ipopt needs the objective scaled down

# Subproblems (nlp/)

# A limit becomes a row when less than this share of it is left. A cold start is a poor guess of
# the flows, and a restart costs more than some idle rows do.
ROOM_COLD, ROOM_WARM = 0.45, 0.3
MOST_RESTARTS = 12  # after that a solve runs to its end before limits are added, and cannot cycle
# A warm start's barrier parameter, and its distance from the bounds. A new commitment moves the
# active set, so it starts further inside than a restart with more rows does.
WARM_START, RESTART = (1e-4, 1e-2), (1e-3, 1e-3)
SMOOTHING = 1e-4  # of the perspective cost at y = 0; less makes its Hessian blow up there
START_COMMITMENT = 0.8  # of a free y in a cold start: most units on, and none at its bound

# Outages (security/, nlp/secure.py). Loadings are shares of the emergency rating.

SCREEN_BLOCK = 100_000  # outages × buses solved at once: more leaves the processor's cache
MOST_CHORD_STEPS = 12  # on the intact grid's factors; an outage that needs more gets its own
# The mismatch in p.u. that is allowed to every outage, and to the watched ones: during the search,
# and for a result.
SCAN_FLOW, WATCHED_FLOW, ROUGH_FLOW, EXACT_FLOW = 2e-2, 5e-6, 1e-4, 5e-7
SLOW_CHORD = 0.7  # a step that leaves this much of the mismatch hands over to Newton's method
LU_BLOCK = 10_000  # outages × buses that are factorised at once
WATCH_ALL = 50_000  # outages × buses: up to here, solving them all costs less than an Ipopt run
WATCH_FROM, WATCHED_A_BRANCH = 0.85, 2  # the worst few outages of such a branch are watched
ROW_ROOM, ROWS_A_BRANCH = (
    0.1,
    3,
)  # one with this room gets a row, and more while rows miss its worst
LIKELY_FROM = 0.95  # by DC flows: the worst outage of such a branch is watched too
OTHER_END = 0.995  # of the fuller end's flow: the other end then gets a row too
ROW_BRANCHES, ROW_ENTRY = 16, 1e-4  # a row keeps so many branches' parts, down to this factor
SECURE_ACCURACY = 0.2  # of the gap: what rows may misstate of a point that is not reported
# For one that is: shares of the objective and of the highest price, and a flow in p.u.
SETTLED_COST, SETTLED_PRICE, SETTLED_FLOW = 2e-5, 2e-5, 3e-5
SUMMED_PRICE = 5e-5  # of an hour's highest LMP: what all buses' errors together may move one by
FINE_PRICE_ROUNDS = 10  # for which that price error is a share of the median LMP, not the highest
FAR_POINT = 0.5  # of its distance above the cutoff: what rows may misstate of a poor point
LIKELY_ERROR = 0.01  # of the objective: after a round that was further out, DC flows look again
MOST_COLLAPSES = 2  # times that an outage may lose its solution and still get estimated rows
# After the free rounds, one that leaves this much of the error is damped, at a share of the
# highest price that then grows. One that leaves little is damped less.
FREE_ROUNDS, SLOW_ROUND, FAST_ROUND, FIRST_DAMPING, MORE_DAMPING = 3, 0.7, 0.05, 0.3, 4
RESCUE_ERROR = 0.01  # of the objective: with rows this good, an outage that is unsolved stays so
SECURE_EFFORT, SECURE_WORK = 1.8, 4e5  # a search may take so many times step 1's work, or this much
WORTH_MORE_WORK = 0.01  # with a wider gap, it goes on while each round finds a better point
MOST_SECURE_ROUNDS = 30  # of solving and checking; most points take two to six
NEAR_SECURE, NEAR_START = 1e-3, (1e-7, 1e-5)  # with rows this good, Ipopt starts at the bounds
STEPS_AN_LU, STEPS_AN_ITERATION, ESTIMATES_AN_ITERATION = 20, 70, 400  # in counting work

# Cuts (master/benders.py, master/unit_cuts.py, master/disjunctions.py)

DOUBT = 0.5  # of the elastic slack's cost, which an AC cut from an infeasible point overstates
PAST_POINT = 2  # an AC cut that bars a feasible point moves this many times as far as it must
LARGEST_ENTRY = 10  # of a Benders cut, after scaling: the simplex method stays accurate
FIRST_TANGENTS = (0, 1, 0.5)  # of a unit's range: a cost curve's tangents before any solve
TANGENT_FROM = 1e-3  # the least y at which P / y means anything
SMALL_OUTPUT = 0.01  # a tangent's error is judged against the output, but never against less
SPLIT_ROUNDS = 3  # of disjunctive cuts at the root; later rounds are dense and gain little
SPLIT_STALL, SPLIT_REACH = 0.3, 0.05  # a round must close this share of the gap, or of this much
SPLIT_WORK, FEWEST_SPLITS = 4e6, 20  # units tried × matrix entries in a round, and the least units
SPLIT_GAIN = 5e-5  # of the objective: a smaller rise on either side gives an ill-scaled cut
SPLIT_ENTRY = 1e-3  # an entry that can move such a cut by less is dropped, to keep it sparse

# The linearised network (master/linearised.py). Shares are of a limit.

CLOSE = 0.02  # a limit this near gets a row at once
BROKEN = 0.01  # one overrun by this much gets a row later; tangents are no more accurate
NEGLIGIBLE = 1e-3  # an entry that can move a row by less is dropped, to keep the LP sparse
SLIGHT = 0.01  # in place of that, for a row whose room or low price can afford a larger error
AFFORDABLE = 10  # such a row may be out by its room, or by a negligible cost, divided by this
BOUND_SIZE = 0.1  # p.u. or radians: what counts as the whole of a bound on a voltage or an angle
MOST_NEW_ROWS = 60  # at once: the worst few often bring the others within their limits
MOST_LP_ROUNDS = 12  # of adding rows and solving again, for one node
MOST_OVERLOAD_COLUMNS = 300  # the branches with the highest prices after outages get one each
MOST_SLACK_COLUMNS = 100  # the cheapest buses stand for the rest, since every column is dense
SURPLUS = 0.05  # of an island's load: the most losses that other points' cuts may add
VOLTAGE_COST = 150  # accuracies for moving every voltage by 1 p.u.: free, they all sit at a limit
PIVOT_ENTRY = 0.1  # a unit with a smaller delivery factor is no guide to a row's reference

# Heuristics on the master (master/heuristics.py, oa/proposer.py)

DAMPING = 0.2  # of the objective, for moving every voltage by 1 p.u.; see `Master.damped`
DIVE_PARTS = 5  # a dive fixes one in so many fractional units at a time, so that the rest can fade
MOST_FAILURES = 40  # switches in a row that save nothing; the likely ones come first
LOCAL_WORK = 3e9  # of one local search, in pivots × matrix entries: some seconds
LEAST_GAIN = 1e-5  # of the objective: a smaller saving is the LP's rounding
DOUBTFUL = 0.1  # a unit this far from the relaxed solution is worth a partner
LEAST_URGE = 0.05  # keeps units that agree with the relaxed solution in the ranking
WORTH_SOLVING = 0.2  # of the gap setting: the least predicted saving that earns an AC solve
NEARLY_AS_GOOD = 0.25  # of the open gap: such a point is also a start for a local search,
WIDE_GAP = 5  # while the open gap is this many times the gap setting

# Linked hours (master/milp.py, oa/history.py, schedule/)

MILP_NODES, MILP_NODE_ROWS = 200, 4e6  # a run may take so many nodes, or so many nodes × rows
MILP_CUT_ROUNDS, MILP_STALL = 5, 0.15  # a large one ends if so many close less of what is needed
MILP_ROUNDS = 3  # runs for a proposal, each with the rows that the last one broke
# A run stops within a share of the gap setting or of the open gap, which is this at first.
MILP_MARGIN, MILP_SHARE, MILP_FIRST_GAP = 0.5, 0.1, 0.02
MILP_GAIN = 0.1  # of the open gap: a quick step that gains less is not tried again
MILP_NEAR_GAP, MILP_INTEGRAL = 0.5, 1e-6  # its share for the look near the best, and what is whole
LINKED_SWITCHES = 300  # single switches that are looked at; most would break a minimum time
KEEP_ON = 1e3  # in rounding: what a running unit's hour is worth, in multiples of the idle hours
OWN_TANGENTS, OWN_ROUNDS, SETTLED_CENT = 9, 6, 0.01  # of a unit's own best schedule

# Branch and bound on the master (master/tree.py, oa/proposer.py)

MOST_NODES, MOST_WORK = 50_000, 1e11  # unless the user limits the nodes; that work takes minutes
RESTART_GAIN = 0.25  # of the open gap: a point this much better is worth losing the tree for
FULL_PLUNGE = 25  # one plunge in so many goes to the bottom, to find commitments
FAR_NODE = 0.2  # of the open gap: the others stop this far above the lowest node
FRESH_ROWS = 5  # one plunge in so many looks for broken limits at its top
BACKTRACKS = 20  # nodes spent on saving the first plunge, before any commitment is known
STRONG_BRANCHES = 2  # units with no pseudocost yet that a node tries both ways
LEAST_RISE = 1e-6  # of the objective: keeps a side that costs nothing from hiding the other
LEAST_STAKE = 1e-3  # keeps units with no no-load cost in the order of branching
PIVOTS_A_START = 50  # what factorising a basis costs, in counting work
ENTRIES_A_ROW = 5  # what a row costs a pivot beyond its entries
