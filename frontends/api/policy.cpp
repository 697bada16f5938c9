#include "frontends/api/handles.hpp"
#include "frontends/workflows/solve.hpp"
#include "frontends/workflows/training/train_policy.hpp"

using namespace ndprop;
using namespace ndprop::api;

struct ndprop_policy {
  Policy policy;
};

ndprop_status ndprop_policy_load(ndprop_context* context, const char* path, ndprop_policy** policy) {
  return create(policy, {}, [&] {
    return new ndprop_policy{
        {*needed(context, "context").device, path ? TensorFile::read(path) : read_policy("")}};
  });
}

ndprop_status ndprop_policy_train(ndprop_context* context, const ndprop_program* const* programs,
                                  size_t count, int epochs, uint32_t seed, ndprop_policy** policy) {
  return create(policy, kEpochs.flag, [&] {
    Device& device = *needed(context, "context").device;
    std::vector<const Program*> all;
    for (size_t i = 0; i < count; ++i)
      all.push_back(&needed((&needed(programs, "programs"))[i], "programs[i]").program);
    const PolicyOptions options{{.epochs = kEpochs.checked(epochs), .seed = seed}};
    const PolicyJob job(options, hooked());
    std::unique_ptr<ndprop_policy> made(new ndprop_policy{job.untrained(device)});
    job.run(made->policy, all, {});
    return made.release();
  });
}

ndprop_status ndprop_policy_save(const ndprop_policy* policy, const char* path) {
  return guarded(
      [&] { write_file(&needed(path, "path"), needed(policy, "policy").policy.store().serialize()); });
}

ndprop_status ndprop_policy_solve(ndprop_policy* policy, const ndprop_program* program, uint32_t seed,
                                  uint8_t* model, int* found) {
  return guarded([&] {
    Policy& own = needed(policy, "policy").policy;
    InstanceSet set(own.tape.device(), {&needed(program, "program").program}, own.ndprop.logic);
    const std::vector<Model> models = own.solve(set, own.attempt, seed)[0].models;
    needed(found, "found") = models.empty() ? 0 : 1;
    if (!models.empty()) std::ranges::copy(models[0], &needed(model, "model"));
  });
}

void ndprop_policy_destroy(ndprop_policy* policy) { delete policy; }
