// Each side is hopeless where the other is quick: only the search can prove that there is no model, and it is
// lost in a large program without structure, where messages are nearly exact. So they share the time. Turns
// are counted in work, so the answer does not depend on a clock or on the number of threads.
#include "engine/solving/portfolio.hpp"

#include <cmath>

namespace ndprop {
namespace {

// In the search's units of work, of which it does some 50,000 in a millisecond.
constexpr double kShortestTurn = 50'000;
constexpr double kWorkToPrepare = 20;  // for each literal of the program
constexpr double kWorkOfRow = 0.035;   // for each lane and iteration; a weighted link counts as three rows

// Beyond this the lanes' state would take about a gigabyte.
constexpr double kMostLiteralsInLanes = 1 << 27;

double literals_in(const Program& program) {
  std::size_t literals = program.atoms;
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) literals += program.rule(r).body.size();
  return static_cast<double>(literals);
}

class Portfolio {
 public:
  Portfolio(Search& search, const PolicyUse& policy, const Solving& solving, PolicyCounts& counts)
      : search_(search), solver_(search.solver()), policy_(policy), solving_(solving), counts_(counts) {}

  Found run() {
    Found found = search_for(kShortestTurn);
    if (!is_paused_) return found;
    const double literals = literals_in(search_.program());
    credit_ = -kWorkToPrepare * literals;
    const bool fits = literals * policy_.lanes <= kMostLiteralsInLanes;
    while (is_paused_ && fits) {
      take_turn();
      if (model_) break;
      // Turns grow, as each begins with a cold cache.
      constexpr double kGrowth = 1.0 / 16;
      const double work =
          std::max(kShortestTurn, kGrowth * static_cast<double>(solver_.work())) / std::max(1.0, share());
      found = search_for(work);
      credit_ += work * share();
    }
    if (is_paused_) found = search_.next(solving_.stop);
    counts_.found_first_model =
        found == Found::model && model_ && std::ranges::equal(*model_, search_.model());
    return found;
  }

 private:
  Found search_for(double work) {
    solver_.pause_at_work = solver_.work() + static_cast<std::uint64_t>(work);
    const Found found = search_.next(solving_.stop);
    is_paused_ = found == Found::stopped && !solving_.stop();
    solver_.pause_at_work = UINT64_MAX;
    return found;
  }

  // Up to 1, for a policy whose best lane breaks only a few factors.
  double nearness() const {
    constexpr double kNear = 2, kFactorsForOneMore = 2000;
    const double near = kNear + static_cast<double>(problem_->graph.factors.size()) / kFactorsForOneMore;
    return std::pow(std::min(1.0, near / std::max(fewest_, 1)), 2);
  }

  // It fades as the best lane stays the best, the later the larger the program, and as lanes end in models
  // that rest on positive loops, which messages do not see.
  double headway() const {
    constexpr double kAtomsOfPatience = 8, kAtFirst = 0.5, kUnstableInALane = 4;
    constexpr int kIterationsToSettle = 48;
    if (!lanes_) return kAtFirst;
    if (lanes_->iterations() < kIterationsToSettle) return std::max(kAtFirst, nearness());
    const double patience = 1 + std::pow(problem_->graph.atoms / kAtomsOfPatience, 2);  // in iterations
    return nearness() / (1 + (lanes_->iterations() - improved_at_) / patience) /
           (1 + static_cast<double>(unstable_) / (kUnstableInALane * policy_.lanes));
  }

  // The policy's work for each unit of the search's. A search whose clauses span few decisions will soon end,
  // and each further decision nearly doubles its time. A young search is given the benefit of the doubt.
  double share() const {
    constexpr double kLeast = 1.0 / 32, kMost = 6, kGlueOfEvenShares = 13, kGrowthWithGlue = 1.8;
    constexpr double kWorkOfEvenShares = 2e6;
    const double need = std::min({std::pow(kGrowthWithGlue, solver_.usual_glue() - kGlueOfEvenShares),
                                  static_cast<double>(solver_.work()) / kWorkOfEvenShares, kMost});
    return std::max(kLeast, need * headway());
  }

  void prepare() {
    const AnyPolicy& policy = policy_.load();
    const FactorGraph& graph = problem_.emplace(search_.program()).graph;
    if (!policy.messages) throw Error("only a message policy can take turns", Error::Kind::internal);
    lanes_.emplace(policy.device, graph, std::vector(policy_.lanes, policy.messages->dials_for(graph)),
                   solving_.seed);
    const auto rows = static_cast<double>(graph.atoms + graph.factors.size() + graph.links.size() +
                                          2 * graph.links_by_kind[LinkKind::weighted]);
    work_of_run_ = kWorkOfRow * kIterationsInRun * std::max(policy_.lanes, PassMessages::kBlock) * rows;
  }

  void take_turn() {
    if (credit_ <= 0) return;
    if (!lanes_) prepare();
    pin_what_is_proved();
    std::optional<Model> best;
    for (; credit_ > 0 && !model_ && !solving_.stop(); credit_ -= work_of_run_) {
      lanes_->run(kIterationsInRun);
      counts_.iterations = lanes_->iterations();
      for (int lane = 0; lane < lanes_->lanes() && !model_; ++lane) {
        model_ = problem_->model_in(*lanes_, lane);
        const int broken = lanes_->broken(lane);
        if (broken == 0 && !model_) {
          ++unstable_;
          best = lanes_->rounded(lane);  // a stable one is often near, and the search sees the loop
        } else if (broken < fewest_) {
          fewest_ = broken;
          improved_at_ = lanes_->iterations();
          best = lanes_->rounded(lane);
        }
      }
    }
    if (best && (model_ || nearness() == 1)) lead_search_to(*best);
  }

  void pin_what_is_proved() {
    if (std::exchange(pinned_, solver_.settled()) == solver_.settled()) return;
    std::vector<float> pins = problem_->graph.pins;
    for (std::size_t atom = 0; atom < pins.size(); ++atom)
      if (const Literal own = literal_of(atom); !solver_.is_open(own) && solver_.position_of(own) < pinned_)
        pins[atom] = solver_.is_true(own) ? 1 : -1;
    lanes_->set_pins(pins);
  }

  // It decides these values first, and keeps what it can of them as its phases.
  void lead_search_to(const Model& values) {
    std::vector<Literal> literals;
    for (std::size_t atom = 0; atom < values.size(); ++atom)
      literals.push_back(values[atom] ? literal_of(atom) : negate(literal_of(atom)));
    solver_.start_over();
    solver_.begin_with(std::move(literals));
  }

  Literal literal_of(std::size_t open_atom) const {
    return search_.literal(problem_->instance.residual.original[open_atom]);
  }

  Search& search_;
  Solver& solver_;
  const PolicyUse& policy_;
  const Solving& solving_;
  PolicyCounts& counts_;
  std::optional<MessageInstance> problem_;
  std::optional<MessageLanes> lanes_;
  std::optional<Model> model_;  // the policy's
  bool is_paused_ = false;
  double credit_ = 0;  // the work that the policy may still do
  double work_of_run_ = 0;
  int fewest_ = INT32_MAX, improved_at_ = 0;  // factors that a lane has broken, and the iteration of that
  int unstable_ = 0;                          // the lanes' models that rested on a positive loop
  std::size_t pinned_ = 0;                    // of the search's trail
};

}  // namespace

Found search_with_policy(Search& search, const PolicyUse& policy, const Solving& solving,
                         PolicyCounts& counts) {
  return Portfolio(search, policy, solving, counts).run();
}

}  // namespace ndprop
