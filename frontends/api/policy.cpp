#include "frontends/api/handles.hpp"
#include "frontends/workflows/solve.hpp"
#include "frontends/workflows/training/train_messages.hpp"

using namespace ndprop;
using namespace ndprop::api;

struct ndprop_policy {
  AnyPolicy policy;
};

namespace {

// train(device, options, programs) gives the stored policy.
template <class Train>
ndprop_status train_new(ndprop_context* context, const ndprop_program* const* programs, size_t count,
                        int epochs, uint32_t seed, ndprop_policy** policy, const Train& train) {
  return create(policy, kEpochs.flag, [&] {
    Device& device = *needed(context, "context").device;
    std::vector<const Program*> all;
    for (size_t i = 0; i < count; ++i)
      all.push_back(&needed((&needed(programs, "programs"))[i], "programs[i]").program);
    const PolicyOptions options{{.epochs = kEpochs.checked(epochs), .seed = seed}};
    return new ndprop_policy{{device, train(device, options, all)}};
  });
}

}  // namespace

ndprop_status ndprop_policy_load(ndprop_context* context, const char* path, ndprop_policy** policy) {
  return create(policy, {}, [&] {
    return new ndprop_policy{
        {*needed(context, "context").device, path ? TensorFile::read(path) : read_policy("")}};
  });
}

ndprop_status ndprop_policy_train(ndprop_context* context, const ndprop_program* const* programs,
                                  size_t count, int epochs, uint32_t seed, ndprop_policy** policy) {
  return train_new(context, programs, count, epochs, seed, policy,
                   [](Device& device, const PolicyOptions& options, const std::vector<const Program*>& all) {
                     const PolicyJob job(options, hooked());
                     Policy made = job.untrained(device);
                     job.run(made, all, {});
                     return made.store();
                   });
}

ndprop_status ndprop_policy_train_messages(ndprop_context* context, const ndprop_program* const* programs,
                                           size_t count, int epochs, uint32_t seed, ndprop_policy** policy) {
  return train_new(context, programs, count, epochs, seed, policy,
                   [](Device& device, const PolicyOptions& options, const std::vector<const Program*>& all) {
                     MessagePolicy made;
                     MessageJob(options, hooked()).run(device, made, all, {});
                     return made.store();
                   });
}

ndprop_status ndprop_policy_save(const ndprop_policy* policy, const char* path) {
  return guarded(
      [&] { write_file(&needed(path, "path"), needed(policy, "policy").policy.store().serialize()); });
}

ndprop_status ndprop_policy_solve(ndprop_policy* policy, const ndprop_program* program, uint32_t seed,
                                  uint8_t* model, int* found) {
  return guarded([&] {
    AnyPolicy& own = needed(policy, "policy").policy;
    const Program& rules = needed(program, "program").program;
    needed(found, "found") = 0;
    const auto take = [&](const Model& first) {
      std::ranges::copy(first, &needed(model, "model"));
      *found = 1;
      return false;
    };
    solve_by_policy({.program = rules, .stop = {}, .seed = seed, .take = take, .trace = {}},
                    {.load = [&]() -> AnyPolicy& { return own; }}, 1);
  });
}

void ndprop_policy_destroy(ndprop_policy* policy) { delete policy; }
