#include "engine/policy/policy.hpp"

#include "engine/dprop/rounding.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kProgramsAtOnce = 64;

std::vector<Instance> prepare(const std::vector<const Program*>& programs) {
  std::vector<Instance> instances;
  instances.reserve(programs.size());
  for (const Program* program : programs) instances.emplace_back(*program);
  return instances;
}

std::vector<Plan> compile_open(const std::vector<Instance>& instances, Logic logic) {
  std::vector<Plan> plans;
  plans.reserve(instances.size());
  for (const Instance& instance : instances)
    plans.push_back(compile(instance.open.rules, sharing_for(logic)));
  return plans;
}

std::vector<ParameterSpec> declare_gru(int hidden) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", hidden);
  return specs;
}

NdpropSettings policy_settings(const TensorFile& file) {
  expect_kind(file, "policy");
  return stored_ndprop_settings(file);
}

// One call of Policy::solve. The budget of iterations is spent in runs, each from fresh hidden states, and a
// run takes the programs that still lack models a batch at a time.
class PolicySearch {
 public:
  PolicySearch(Policy& policy, InstanceSet& set, const Attempt& attempt, std::size_t most, const Stop& stop,
               const Policy::Observer& on_iteration)
      : policy_(policy),
        set_(set),
        attempt_(attempt),
        most_(most),
        stop_(stop),
        on_iteration_(on_iteration),
        outcomes_(set.size()),
        last_memberships_(set.size()) {}

  std::vector<Outcome> solve(std::uint32_t key) {
    const int run_length = attempt_.restart > 0 ? attempt_.restart : attempt_.iterations;
    std::vector<int> open = set_.plan_of;
    for (int spent = 0; spent < attempt_.iterations && !open.empty() && !stop_(); spent += run_length) {
      const Run run{.spent = spent,
                    .length = std::min(run_length, attempt_.iterations - spent),
                    .key = subkey(key, spent)};
      const Batches batches(set_.plans, cut_into_groups(open, kProgramsAtOnce), set_.plan_of);
      for (std::size_t b = 0; b < batches.size(); ++b) run_batch(run, batches[b], batches.placements(b));
      std::erase_if(open, [&](int program) { return is_done(program); });
    }
    for (Outcome& outcome : outcomes_)
      if (!outcome.models.empty()) outcome.beliefs.assign(outcome.models[0].begin(), outcome.models[0].end());
    return std::move(outcomes_);
  }

 private:
  struct Run {
    int spent, length;  // iterations before it, and in it
    std::uint32_t key;
  };

  bool is_done(int program) const { return outcomes_[program].models.size() >= most_; }

  void run_batch(const Run& run, const Batch& batch, std::span<const Placement> programs) {
    NdpropSettings settings = policy_.ndprop;
    settings.lanes = attempt_.lanes;
    policy_.tape.reset();
    Start start{.batch = batch, .key = run.key, .warming = attempt_.warming};
    Buffer<float> last;
    if (run.spent > 0 && attempt_.warming.is_on()) {
      last = gather_last_memberships(batch, programs);
      start.last_membership = {last.data(), nullptr, 1, static_cast<int>(last.size())};
    }
    Lanes lanes(policy_.tape, policy_.gru, settings, start);
    const auto done = [&](const Placement& place) { return is_done(place.example); };
    for (int i = 1; i <= run.length && !stop_() && !std::ranges::all_of(programs, done); ++i) {
      lanes.iterate();
      if (on_iteration_) on_iteration_(lanes.degrees());
      const bool is_last = i == run.length;
      if (is_last || attempt_.any_lane) look_at(lanes, programs, run.spent + i, is_last);
      if (is_last && attempt_.warming.is_on())
        for (const Placement& place : programs) keep_membership(place);
    }
  }

  // Batches change from run to run, as programs are solved.
  Buffer<float> gather_last_memberships(const Batch& batch, std::span<const Placement> programs) const {
    const Size lanes = attempt_.lanes;
    std::vector<float> all(checked_cells(batch.cells, lanes));
    for (const Placement& place : programs) {
      const std::vector<float>& own = last_memberships_[place.example];
      for (Size atom = 0; atom * lanes < std::ssize(own); ++atom)
        std::copy_n(own.begin() + atom * lanes, lanes,
                    all.begin() + place.cell(static_cast<int>(atom)) * lanes);
    }
    return {policy_.tape.device(), all};
  }

  // A lane that ended much as it did last time is stuck, so it goes on from the opposite of its result.
  void keep_membership(const Placement& place) {
    constexpr int kAtomsForOneChange = 25;
    std::vector<float>& own = last_memberships_[place.example];
    const std::vector<float> before = std::exchange(own, {});
    if (is_done(place.example)) return;
    const Size lanes = attempt_.lanes;
    own.resize(place.atoms * lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      const std::span<const float> p = degrees(place, lane);
      int changed = 0;
      for (int atom = 0; atom < place.atoms && !before.empty(); ++atom)
        changed += (before[atom * lanes + lane] > 0.5F) != (p[atom] > 0.5F) ? 1 : 0;
      const bool is_stuck = !before.empty() && changed <= place.atoms / kAtomsForOneChange;
      for (int atom = 0; atom < place.atoms; ++atom)
        own[atom * lanes + lane] = is_stuck ? 1 - p[atom] : p[atom];
    }
  }

  // Takes the models that the lanes hold now, and at a run's end the chosen lane's beliefs.
  void look_at(Lanes& lanes, std::span<const Placement> programs, int iteration, bool is_last) {
    std::vector<Choice> chosen;
    if (is_last) chosen = download(policy_.tape.device(), lanes.choose(), programs.size());
    membership_ = policy_.tape.read(lanes.membership());
    for (std::size_t i = 0; i < programs.size(); ++i) {
      const Placement& place = programs[i];
      const bool by_dprop = is_last && attempt_.warming.is_on();
      if (attempt_.any_lane)
        harvest(place, 0, attempt_.lanes, by_dprop);
      else
        harvest(place, chosen[i].index, chosen[i].index + 1, by_dprop);
      Outcome& outcome = outcomes_[place.example];
      if (outcome.iteration == 0 && !outcome.models.empty()) outcome.iteration = iteration;
      if (is_last) outcome.beliefs = set_.instances[place.example].beliefs(degrees(place, chosen[i].index));
    }
  }

  // Valid until the next call.
  std::span<const float> degrees(const Placement& place, int lane) {
    return lane_of(membership_, attempt_.lanes, place, lane, lane_);
  }

  // Rounds p in some of a program's lanes at ½, or failing that `by_dprop`, and keeps the stable models.
  void harvest(const Placement& place, int first_lane, int end_lane, bool by_dprop) {
    std::vector<Model>& models = outcomes_[place.example].models;
    Rounding& rounding = roundings_.try_emplace(place.example, set_.instances[place.example]).first->second;
    for (int lane = first_lane; lane < end_lane && models.size() < most_; ++lane) {
      const std::span<const float> p = degrees(place, lane);
      std::optional<Model> model = rounding.at_half(p);
      if (!model && by_dprop) model = rounding.by_dprop(p);
      if (model && std::ranges::find(models, *model) == models.end()) models.push_back(std::move(*model));
    }
    if (is_done(place.example)) roundings_.erase(place.example);
  }

  Policy& policy_;
  InstanceSet& set_;
  const Attempt& attempt_;
  std::size_t most_;
  const Stop& stop_;
  const Policy::Observer& on_iteration_;
  std::vector<Outcome> outcomes_;
  std::map<int, Rounding> roundings_;                 // by program, while it lacks models
  std::vector<std::vector<float>> last_memberships_;  // by program: [atom][lane], at the end of its last run
  std::vector<float> membership_, lane_;              // [cell][lane], and one of those
};

}  // namespace

InstanceSet::InstanceSet(Device& device, const std::vector<const Program*>& programs, Logic logic)
    : instances(prepare(programs)),
      plans(device, compile_open(instances, logic)),
      plan_of(first_integers(programs.size())) {}

Policy::Policy(Device& device, const NdpropSettings& ndprop, const Attempt& attempt, std::uint32_t seed)
    : ndprop(ndprop),
      attempt(attempt),
      parameters(device, declare_gru(ndprop.hidden), seed),
      gru(GruParameters::named(parameters, "")),
      tape(device) {}

Policy::Policy(Device& device, const TensorFile& file) : Policy(device, policy_settings(file), {}, 0) {
  load_weights(parameters, file);
  attempt.restart = static_cast<int>(stored_integer(file, "restart", 0, 1 << 20));
  attempt.any_lane = stored_integer(file, "any_lane", 0, 1) == 1;
  attempt.warming = stored_warming(file);
}

TensorFile Policy::store() const {
  TensorFile file = store_weights(parameters, "policy", ndprop);
  file.metadata["restart"] = concat(attempt.restart);
  file.metadata["any_lane"] = attempt.any_lane ? "1" : "0";
  store_warming(attempt.warming, file);
  return file;
}

std::vector<Outcome> Policy::solve(InstanceSet& set, const Attempt& attempt, std::uint32_t key,
                                   std::size_t most, const Stop& stop, const Observer& on_iteration) {
  const NoGrad guard(tape);
  return PolicySearch(*this, set, attempt, most, stop, on_iteration).solve(key);
}

double solved_percent(const std::vector<Outcome>& outcomes) {
  const auto solved =
      std::ranges::count_if(outcomes, [](const Outcome& outcome) { return !outcome.models.empty(); });
  return 100.0 * static_cast<double>(solved) / static_cast<double>(std::max<std::size_t>(outcomes.size(), 1));
}

}  // namespace ndprop
