#include "engine/remedies/remedies.hpp"

#include <array>
#include <cmath>

#include "engine/random.hpp"

namespace ndprop {
namespace {

// Shares of the loss of a model that ignores its inputs.
constexpr double kGoodFit = 0.1, kPoorFit = 0.3, kRelapsedFit = 0.5;
// A run that is slow but sure has some lead, and that grows from one review to the next.
constexpr double kThousandths = 1000, kLeastLead = 20, kGrowthOfLead = 1.3;
constexpr double kClearlyBetter = 0.9;                   // of another loss
constexpr std::array kFading{1.0F, 0.75F, 0.5F, 0.25F};  // the spread's weight, by stage of a try
constexpr float kHardlyUsed = 0.1F;                      // see Fit::uses

int lead_of(const Fit& fit) {
  return static_cast<int>(kThousandths * std::max(0.0, 1 - fit.loss / fit.blind_loss));
}

std::int64_t steps_in_epoch(const Schedule& schedule, std::size_t examples) {
  return (static_cast<std::int64_t>(examples) - 1) / schedule.batch + 1;
}

// A thirtieth of the run's steps.
std::int64_t brief_steps(const Schedule& schedule, std::size_t examples) {
  constexpr std::int64_t kShare = 30, kFewest = 40, kMost = 200;
  return std::clamp(steps_in_epoch(schedule, examples) * schedule.epochs / kShare, kFewest, kMost);
}

// Ways to give an unused class half of a busy one's work, as sources for Perceiver::copy_classes: where it
// is, or next to the busy one, with those between stepping aside, as classes that have an order need.
std::vector<std::vector<int>> ways_to_split(const std::vector<float>& uses) {
  const auto unused = std::ranges::min_element(uses) - uses.begin(),
             busy = std::ranges::max_element(uses) - uses.begin();
  if (uses[unused] >= kHardlyUsed) return {};
  std::vector<int> in_place = first_integers(uses.size()), beside = in_place;
  in_place[unused] = static_cast<int>(busy);
  beside.erase(beside.begin() + unused);
  beside.insert(std::ranges::find(beside, busy), static_cast<int>(busy));
  if (beside == in_place) return {beside};
  return {beside, in_place};
}

}  // namespace

Remedies::Snapshot::Snapshot(const Parameters& from)
    : values(from.values.read()), mean(from.mean.read()), square(from.square.read()), steps(from.steps) {}

void Remedies::Snapshot::restore(Parameters& to) const {
  to.values.write(values);
  to.mean.write(mean);
  to.square.write(square);
  to.steps = steps;
}

Remedies::Remedies(Perceiver& perceiver, const Dataset& data, Context context, Record& record)
    : perceiver_(perceiver), data_(data), context_(std::move(context)), record_(record) {}

// They come after each fifth of the epochs, while there is time to gain from them, and not before a network
// has had the steps that it needs to start.
int Remedies::reviews_by(int epoch, const Schedule& schedule, std::size_t examples) {
  constexpr std::int64_t kFewestSteps = 150, kParts = 5;
  constexpr double kLatest = 0.7;
  const int epochs = schedule.epochs;
  const std::int64_t period =
      std::max((epochs - 1) / kParts, (kFewestSteps - 1) / steps_in_epoch(schedule, examples)) + 1;
  return static_cast<int>(std::min(epoch, static_cast<int>(kLatest * epochs)) / period);
}

void Remedies::agree_on(std::span<float> values) const {
  if (context_.peers.count == 1) return;
  if (!context_.peers.leads()) std::ranges::fill(values, 0);
  context_.peers.sum(values);
}

Fit Remedies::fit(std::size_t slots) {
  Fit own = measure_fit(perceiver_, data_, sample_of(data_, slots / 2, slots));
  std::array losses{static_cast<float>(own.loss), static_cast<float>(own.blind_loss)};
  agree_on(losses);
  for (std::vector<float>& uses : own.uses) agree_on(uses);
  return {.loss = losses[0], .blind_loss = losses[1], .uses = std::move(own.uses)};
}

bool Remedies::rename(RenamingSearch search) {
  const std::optional<Renaming> found = better_renaming(perceiver_, data_, search, context_.stop);
  Renaming renaming;
  bool changes = false;
  for (std::size_t f = 0; f < data_.task.families.size(); ++f) {
    std::vector<float> names;
    for (int c = 0; c < std::ssize(data_.task.families[f].classes); ++c)
      names.push_back(static_cast<float>(found ? (*found)[f][c] : c));
    agree_on(names);
    if (std::ranges::is_sorted(renaming.emplace_back(names.begin(), names.end()))) continue;
    std::vector<int> sources(names.size());
    for (int c = 0; c < std::ssize(names); ++c) sources[renaming[f][c]] = c;
    perceiver_.copy_classes(f, sources);
    changes = true;
  }
  last_renaming_ = renaming_text(data_.task, renaming);
  return changes;
}

// At a steady rate.
void Remedies::train_briefly(std::uint32_t seed, float spread) {
  const Schedule& whole = context_.schedule;
  const std::int64_t steps = brief_steps(whole, data_.examples.size());
  Objective objective = perceiver_.objective(data_, spread);
  const std::vector<int> order = Random(seed).permutation(objective.epoch_size);
  objective.epoch_size = steps * whole.batch;
  objective.arrange = [&, by_plan = objective.arrange](int epoch, std::vector<int>& examples) {
    for (int& example : examples) example = order[example % order.size()];
    by_plan(epoch, examples);
  };
  train(perceiver_.parameters(), objective,
        {.epochs = 1, .batch = whole.batch, .rate = kGentleRate * whole.rate, .seed = seed},
        {.stop = context_.stop}, {}, context_.peers);
}

// The spread gives clusters, renaming gives them names, and two plain stages show what that is worth. The
// weight grows with the loss that it stands beside.
Fit Remedies::try_once(int number, float spread, double blind_loss) {
  constexpr double kLossOfTenClasses = 2.3;
  Random random(context_.schedule.seed, number);
  context_.start_afresh(random.key());
  const auto weight = spread * static_cast<float>(std::max(1.0, blind_loss / kLossOfTenClasses));
  for (const float share : kFading) train_briefly(random.key(), share * weight);
  rename(RenamingSearch::wide);
  train_briefly(random.key(), 0);
  rename(RenamingSearch::near);
  train_briefly(random.key(), 0);
  return fit();
}

bool Remedies::try_afresh(const Fit& stalled, int epoch) {
  constexpr std::array kSpreads{1.0F, 10.0F, 3.0F};
  constexpr int kTries = 6, kTriesAtChance = 15;
  constexpr double kFarBetter = 0.8;
  Parameters& parameters = perceiver_.parameters();
  const Snapshot before(parameters);
  std::optional<Snapshot> best;
  // There is nothing to lose by leaving a run that is at chance.
  double least = (stalled.learned_nothing() ? 1 - kLeastLead / kThousandths : kClearlyBetter) * stalled.loss;
  // Where examples are large, a try takes minutes.
  constexpr std::int64_t kMostSlotsRead = 4'000'000, kStagesOfTry = kFading.size() + 2;
  const std::int64_t slots_of_try = kStagesOfTry * brief_steps(context_.schedule, data_.examples.size()) *
                                    context_.schedule.batch * std::ssize(data_.task.all_slots());
  int tries = 0;
  while ((tries == 0 || (tries + 1) * slots_of_try <= kMostSlotsRead) &&
         tries < (least > kFarBetter * stalled.blind_loss ? kTriesAtChance : kTries)) {
    const float spread = kSpreads[tries < kTries ? tries % kSpreads.size() : 0];
    const Fit own = try_once(++tries, spread, stalled.blind_loss);
    if (context_.tell)
      context_.tell(concat("try ", tries, ", from fresh weights with the readings spread at weight ", spread,
                           ": loss ", fixed(own.loss, 4)));
    if (own.loss >= least) continue;
    least = own.loss;
    best.emplace(parameters);
    if (own.loss < kPoorFit * own.blind_loss) break;
  }
  record_.fresh_start = best ? FreshStart::taken : FreshStart::declined;
  record_.done.push_back(
      concat("after epoch ", epoch, " the loss was ", fixed(stalled.loss, 4), ", against ",
             fixed(stalled.blind_loss, 4), " without looking at the inputs; of ", tries,
             tries == 1 ? " short try" : " short tries", " with the readings spread, ",
             best ? concat("the best reached ", fixed(least, 4), ", and training began again from it")
                  : "none did clearly better"));
  (best ? *best : before).restore(parameters);
  return best.has_value();
}

Fit Remedies::fit_after_a_while(std::uint32_t seed) {
  for (std::uint32_t round = 0; round < 2; ++round) train_briefly(subkey(seed, round), 0);
  return fit();
}

// Names that suit the likeliest readings are kept if a little training then does better than without them.
bool Remedies::rename_and_recover(int epoch) {
  Parameters& parameters = perceiver_.parameters();
  const std::uint32_t seed = subkey(context_.schedule.seed, epoch);
  const Snapshot before(parameters);
  if (!rename(RenamingSearch::sure)) return false;
  const double renamed = fit_after_a_while(seed).loss;
  const Snapshot after(parameters);
  before.restore(parameters);
  const double unchanged = fit_after_a_while(seed).loss;
  const bool is_better = renamed < kClearlyBetter * unchanged;
  (is_better ? after : before).restore(parameters);
  if (is_better)
    record_.done.push_back(concat("after epoch ", epoch, ", reading ", last_renaming_,
                                  " soon gave a loss of ", fixed(renamed, 4), ", against ",
                                  fixed(unchanged, 4)));
  return is_better;
}

// A class that is never read gets no gradient, while another is read for two. Whether that is so, or the
// class is just rare, shows after a little training with the split and without.
bool Remedies::revive(const Fit& now, int epoch) {
  Parameters& parameters = perceiver_.parameters();
  const std::uint32_t seed = subkey(context_.schedule.seed, epoch + record_.done.size());
  for (std::size_t f = 0; f < now.uses.size(); ++f) {
    const std::vector<std::vector<int>> ways = ways_to_split(now.uses[f]);
    if (ways.empty() || !perceiver_.can_rename(f)) continue;
    const Snapshot before(parameters);
    const double unchanged = fit_after_a_while(seed).loss;
    for (const std::vector<int>& sources : ways) {
      before.restore(parameters);
      perceiver_.copy_classes(f, sources);
      const Fit split = fit_after_a_while(seed);
      const auto is_unused = [](float use) { return use < kHardlyUsed; };
      if (split.loss >= unchanged ||
          std::ranges::count_if(split.uses[f], is_unused) >= std::ranges::count_if(now.uses[f], is_unused))
        continue;
      record_.done.push_back(concat("after epoch ", epoch, " a class of ", data_.task.families[f].name,
                                    " was never read; splitting the busiest one gave a loss of ",
                                    fixed(split.loss, 4), ", against ", fixed(unchanged, 4)));
      return true;
    }
    before.restore(parameters);
  }
  return false;
}

void Remedies::begin_epoch() {
  if (perceiver_.recipe().reasoning.kind == Reasoning::sampled)
    before_epoch_.emplace(perceiver_.parameters());
}

// One bad step can leave a network sure and wrong. Then no sampled world fits the examples that it misreads,
// and it never recovers. So an epoch that turns a good fit into a bad one is taken back.
Fit Remedies::undo_relapse(int epoch) {
  Fit now = fit();
  if (now.loss <= kRelapsedFit * now.blind_loss) return now;
  Parameters& parameters = perceiver_.parameters();
  const Snapshot after(parameters);
  before_epoch_->restore(parameters);
  Fit before = fit();
  if (before.loss >= kGoodFit * before.blind_loss) {
    after.restore(parameters);
    return now;
  }
  record_.done.push_back(concat("epoch ", epoch, " took the loss from ", fixed(before.loss, 4), " to ",
                                fixed(now.loss, 4), ", so it was undone"));
  return before;
}

bool Remedies::review(int epoch) {
  const std::optional<Fit> known = before_epoch_ ? std::optional(undo_relapse(epoch)) : std::nullopt;
  const std::size_t examples = data_.examples.size();
  if (reviews_by(epoch, context_.schedule, examples) == reviews_by(epoch - 1, context_.schedule, examples))
    return false;
  // The wider searches take seconds, and at the first look most runs are only young.
  const bool is_first_look = record_.fresh_start == FreshStart::untried && record_.lead == 0;
  // Most runs are well, and a glance shows it.
  if (const Fit glance = fit(kSlotsInGlance);
      glance.loss < (is_first_look ? kPoorFit : kGoodFit) * glance.blind_loss &&
      std::ranges::all_of(glance.uses,
                          [](const auto& uses) { return std::ranges::min(uses) > 3 * kHardlyUsed; })) {
    record_.lead = lead_of(glance);
    return false;
  }
  Fit now = known ? *known : fit();
  // A very long sum gains slowly to the end, and a program with chances of its own never fits fully.
  const bool should_fit = !perceiver_.recipe().centres && data_.task.chances.empty();
  const bool is_poor =
      should_fit && !is_first_look && now.loss > kPoorFit * now.blind_loss && !now.learned_nothing();
  if (now.loss > kGoodFit * now.blind_loss && rename(is_poor ? RenamingSearch::wide : RenamingSearch::near)) {
    const double before = std::exchange(now, fit()).loss;
    record_.done.push_back(concat("after epoch ", epoch, ", reading ", last_renaming_, " took the loss from ",
                                  fixed(before, 4), " to ", fixed(now.loss, 4)));
  }
  if (is_poor && now.loss > kPoorFit * now.blind_loss && rename_and_recover(epoch)) now = fit();
  const int lead = lead_of(now);
  const int before = std::exchange(record_.lead, lead);
  const bool is_stuck = should_fit && now.loss > kPoorFit * now.blind_loss && lead < kGrowthOfLead * before;
  if (record_.fresh_start == FreshStart::untried && now.blind_loss > 0 && (lead < kLeastLead || is_stuck) &&
      try_afresh(now, epoch))
    return true;
  constexpr int kMostRevivals = 3;
  for (int i = 0; i < kMostRevivals && !now.learned_nothing() && revive(now, epoch); ++i) now = fit();
  return false;
}

}  // namespace ndprop
