// Training and running ndprop's own networks, on tables.
#include "frontends/api/handles.hpp"
#include "frontends/workflows/infer.hpp"
#include "frontends/workflows/training/train.hpp"

using namespace ndprop;
using namespace ndprop::api;

struct ndprop_model {
  Device& device;
  TensorFile file;
};

namespace {

constexpr Flags kTableFlags = "--examples --columns --images",
                kTrainingFlags = "--examples --columns --images --network --epochs --batch --rate";

TableFiles files_of(const ndprop_table* table, Caller& caller) {
  const ndprop_table given = sized(table, "table");
  TableFiles files{&needed(given.examples, "table->examples"), given.columns ? given.columns : ""};
  if (!given.images) return files;
  files.images = {given.images};
  caller.given.insert("--images");
  return files;
}

ModelOptions options_of(const ndprop_training& training, Caller& caller) {
  ModelOptions options;
  take(kEpochs, training.epochs, options.epochs, caller);
  take(kBatch, training.batch, options.batch, caller);
  if (!(training.rate >= 0)) fail("--rate must not be negative");
  if (training.rate > 0) options.rate = training.rate;
  if (training.network) options.networks.designs = {training.network};
  options.seed = training.seed;
  options.on_epoch = [training](const EpochReport& report) {
    if (training.on_epoch && training.on_epoch(report.epoch, report.loss, training.user) == 0)
      throw Stopped{};
  };
  return options;
}

}  // namespace

ndprop_status ndprop_model_train(ndprop_context* context, const ndprop_program* program,
                                 const ndprop_table* table, const ndprop_training* training,
                                 ndprop_model** model) {
  return create(model, kTrainingFlags, [&] {
    Device& device = *needed(context, "context").device;
    if (needed(program, "program").sources.empty())
      fail("a model keeps its program's text, and this one was built rule by rule");
    Caller caller = hooked();
    ModelOptions options = options_of(training ? sized(training, "training") : ndprop_training{}, caller);
    options.threads = device.threads();
    TrainingJob job = read_job(program->sources, files_of(table, caller), {}, options, caller);
    return new ndprop_model{device, train_networks(device, job, options, caller).file};
  });
}

ndprop_status ndprop_model_load(ndprop_context* context, const char* path, ndprop_model** model) {
  return create(model, {}, [&] {
    Device& device = *needed(context, "context").device;
    TensorFile file = TensorFile::read(&needed(path, "path"));
    describe_model(file);  // to refuse any other file now
    return new ndprop_model{device, std::move(file)};
  });
}

ndprop_status ndprop_model_save(const ndprop_model* model, const char* path) {
  return guarded([&] { write_file(&needed(path, "path"), needed(model, "model").file.serialize()); });
}

ndprop_status ndprop_model_infer(const ndprop_model* model, const ndprop_table* table, ndprop_on_atom on_atom,
                                 void* user) {
  return guarded(kTableFlags, [&] {
    auto& tell = needed(on_atom, "on_atom");
    Device& device = needed(model, "model").device;
    Caller caller = hooked();
    infer(device, model->file, {.table = files_of(table, caller), .threads = device.threads()}, caller,
          [&](const InferredRow& row) {
            for (const auto& [atom, degree] : row.answers)
              tell(row.index, atom.c_str(), row.is_unknown ? 0 : degree, row.is_unknown ? 1 : degree, user);
          });
  });
}

void ndprop_model_destroy(ndprop_model* model) { delete model; }
