#include "engine/policy/policy_training.hpp"

#include "engine/random.hpp"
#include "engine/search/search.hpp"

namespace ndprop {

PolicyRecipe PolicyRecipe::tuned() {
  PolicyRecipe recipe;
  recipe.reasoning.copies = 4;
  recipe.reasoning.iterations = 16;
  recipe.attempt.restart = 17;  // three runs in 50 iterations, each about as long as in training
  recipe.attempt.any_lane = true;
  recipe.schedule.rate = 5e-3F;  // at twice this, training through 16 iterations can collapse
  recipe.schedule.one_cycle = true;
  return recipe;
}

PolicyData::PolicyData(Device& device, const std::vector<const Program*>& programs,
                       const PolicyRecipe& recipe)
    : plans(device, label(device, programs, recipe)) {}

std::vector<Plan> PolicyData::label(Device& device, const std::vector<const Program*>& programs,
                                    const PolicyRecipe& recipe) {
  std::vector<Plan> compiled;
  std::vector<ModelList> host_lists;
  Model bytes;
  Fingerprint digest;
  for (const Program* program : programs) {
    PureProgram open = purify(Residual(normalize(*program)).rules);
    if (open.rules.atoms == 0) continue;
    Plan plan = compile(open.rules, sharing_for(recipe.reasoning.logic));
    if (recipe.most_models > 0) {
      if (open.violation != kNoAtom) open.rules.assumptions = {negative(open.violation)};
      const std::vector<Model> found = enumerate(open.rules, recipe.most_models);
      if (found.empty()) continue;
      host_lists.push_back({std::ssize(bytes), static_cast<int>(found.size())});
      for (const Model& model : found) bytes.insert(bytes.end(), model.begin(), model.end());
    }
    digest.add(open.rules);
    compiled.push_back(std::move(plan));
  }
  if (compiled.empty())
    fail("there is nothing to learn from: each program has no stable model, or needs no decision");
  if (recipe.most_models > 0) lists = Buffer<ModelList>(device, host_lists);
  models = Buffer<std::uint8_t>(device, bytes);
  fingerprint = digest.value();
  return compiled;
}

double train_epoch(Policy& policy, const PolicyData& data, const Schedule& schedule, int number,
                   const Peers& peers, std::size_t size) {
  if (size == 0 || size > data.size()) size = data.size();
  Epoch epoch(policy.parameters, schedule, peers, number, size);
  std::vector<std::vector<int>> groups = epoch.groups();
  for (std::vector<int>& group : groups)
    for (int& example : group) example = static_cast<int>((number * size + example) % data.size());
  // With many lanes a few programs are work enough for a shard, and more threads get one.
  if (!policy.shards || policy.shards->batch() != schedule.batch)
    policy.shards.emplace(policy.parameters, schedule.batch, policy.reasoning.copies >= 16 ? 4 : 16);
  const auto forward = [&](const Shard& shard) {
    const Tensor p = run_ndprop(shard.tape, GruParameters::named(shard.parameters, ""), policy.reasoning,
                                {.batch = shard.batch, .key = epoch.key()});
    shard.tape.record(
        ClosestModelLoss{shard.batch, data.lists.data(), data.models.data(), p.data, shard.losses, p.grad});
  };
  policy.shards->train(epoch, data.plans, groups, first_integers(data.size()), forward);
  return epoch.finish();
}

}  // namespace ndprop
