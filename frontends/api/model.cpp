// Training and running ndprop's own networks, on tables.
#include "datasets/examples/image_sources.hpp"
#include "engine/io/files.hpp"
#include "engine/perception/model_training.hpp"
#include "frontends/api/handles.hpp"
#include "frontends/workflows/examples_table.hpp"
#include "frontends/workflows/training/network_defaults.hpp"
#include "frontends/workflows/training/training_warnings.hpp"

using namespace ndprop;
using namespace ndprop::api;

struct ndprop_model {
  Device& device;
  TensorFile file;
};

namespace {

struct TableWithImages : BoundTable {
  // `known` is as in TableSource.
  TableWithImages(std::vector<Source> program, const ndprop_table& given, const std::string& known) {
    const std::string path = &needed(given.examples, "table->examples");
    std::vector<std::string> paths;
    if (given.images) paths.emplace_back(given.images);
    BoundTable::operator=(TableReader(std::move(program), hooked_reading())
                              .read({.path = path,
                                     .columns = given.columns ? given.columns : "",
                                     .known = known,
                                     .add_known_labels = !known.empty(),
                                     .folders = picture_folders(paths),
                                     .log = hooked_log()}));
    images = image_sources(wiring, path, paths, {}, hooked_log());
  }

  Examples examples() const { return read_examples(wiring, table, images, {.note = hooked_log().note}); }

  std::vector<ImageSource> images;
};

ChosenReasoner reasoner_for(Device& device, const WorldPrograms& programs, const ReasonerRequest& request) {
  ChosenReasoner chosen = choose_reasoner(device, programs, request);
  if (!chosen.why.empty())
    hooked_log().note(concat(chosen.why, "; so the reasoning is ", reasoning_name(chosen.settings.kind)));
  return chosen;
}

Recipe recipe_for(const ndprop_training& training, const ReasonerSettings& reasoning, const Wiring& wiring) {
  if (training.epochs < 0 || training.batch < 0 || !(training.rate >= 0))
    fail("epochs, batch and rate must not be negative");
  Recipe recipe = Recipe::tuned(reasoning, wiring.networks);
  if (training.epochs > 0) recipe.schedule.epochs = training.epochs;
  if (training.batch > 0) recipe.schedule.batch = training.batch;
  if (training.rate > 0) recipe.schedule.rate = training.rate;
  recipe.schedule.seed = training.seed;
  return recipe;
}

TensorFile train_on(Device& device, TableWithImages& bound, const ndprop_training& training) {
  Wiring& wiring = bound.wiring;
  for (std::size_t n = 0; n < wiring.networks.size(); ++n) {
    wiring.networks[n].design = Architecture::parse(training.network ? training.network : "");
    suit_to_data(wiring, n, bound.table, bound.images[n], {});
    wiring.networks[n].laid_out();
  }
  const ReaderLog log = hooked_log();
  const Examples examples = bound.examples();
  const std::vector<Slice> slices = slice_task(wiring.task, examples.settings);
  check_labels(wiring, bound.table, examples, slices);
  if (!wiring.task.rules.minimize.empty())
    log.warn("weak constraints and #minimize play no part in this training");
  ChosenReasoner chosen =
      reasoner_for(device, {wiring.task, examples, slices, Purpose::training, {.stop = hooked_stop()}},
                   {.settings = {.kind = Reasoning::exact}, .fuzzy_for = FuzzySettings::tuned});
  const Dataset data(device, wiring.task, examples, std::move(chosen.reasoner));
  if (const std::string rows = impossible_rows(bound.table, data); !rows.empty())
    log.warn(rows + ", and training leaves them out");
  Perceiver perceiver(device, wiring.networks, recipe_for(training, chosen.settings, wiring));
  const auto on_epoch = [&](const EpochReport& report) {
    if (training.on_epoch && training.on_epoch(report.epoch, report.loss, training.user) == 0)
      throw Stopped{};
  };
  train_model(perceiver, data, {.callbacks = {.on_epoch = on_epoch, .stop = hooked_stop()}});
  for (const std::string& text :
       training_warnings(wiring.task, chosen.settings, diagnose(perceiver, data, slices, {}), {}))
    log.warn(text);
  return store_model(perceiver, {bound.read->whole_text, wiring.text()});
}

}  // namespace

ndprop_status ndprop_model_train(ndprop_context* context, const ndprop_program* program,
                                 const ndprop_table* table, const ndprop_training* training,
                                 ndprop_model** model) {
  return create(model, [&] {
    Device& device = *needed(context, "context").device;
    if (needed(program, "program").sources.empty())
      fail("a model keeps its program's text, and this one was built rule by rule");
    TableWithImages bound(program->sources, sized(table, "table"), "");
    return new ndprop_model{
        device, train_on(device, bound, training ? sized(training, "training") : ndprop_training{})};
  });
}

ndprop_status ndprop_model_load(ndprop_context* context, const char* path, ndprop_model** model) {
  return create(model, [&] {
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
  return guarded([&] {
    auto& tell = needed(on_atom, "on_atom");
    const ModelDescription stored = describe_model(needed(model, "model").file);
    TableWithImages bound({{"the model's program", stored.program}}, sized(table, "table"), stored.columns);
    for (NetworkSpec& network : bound.wiring.networks) network = stored_network_for(model->file, network);
    const Task& task = bound.wiring.task;
    const Examples examples = bound.examples();
    const auto perceiver = load_model(model->device, model->file, bound.wiring.networks);
    const ReasonerSettings& reasoning = perceiver->recipe().reasoning;
    const std::vector<Slice> slices = slice_task(task, examples.settings, reasoning.costs());
    ChosenReasoner chosen =
        reasoner_for(model->device, {task, examples, slices, Purpose::answering, {.stop = hooked_stop()}},
                     {.settings = reasoning});
    const std::vector<Answer> answers =
        perceiver->predict({model->device, task, examples, std::move(chosen.reasoner)}).answers;
    for (std::size_t i = 0; i < answers.size(); ++i) {
      const Group& group = task.groups[i % task.groups.size()];
      const auto [value, degree] = answers[i];
      const double own = value >= 0 ? degree : 1 - degree;
      tell(i / task.groups.size(),
           (value >= 0 ? task.names[group.atoms[value]] : "not " + group.name).c_str(), own, own, user);
    }
  });
}

void ndprop_model_destroy(ndprop_model* model) { delete model; }
