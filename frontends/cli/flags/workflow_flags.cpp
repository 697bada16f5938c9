#include "frontends/cli/flags/workflow_flags.hpp"

namespace ndprop {

void declare_budget(Options& flags, ReasoningOptions& options) {
  flags.integer(kMaxNodes, options.max_nodes, "Budget of exact reasoning, at about 100 bytes a node");
}

void declare_reasoning(Options& flags, ReasoningOptions& options, const std::vector<std::string>& kinds) {
  flags.choice("--reasoning", options.kind, kinds, "Use this kind of reasoning, and fall back to no other");
  declare_budget(flags, options);
  flags.integer(kSamples, options.samples, "Worlds drawn in sampled reasoning");
  flags.flag("--optimal", options.optimal, "Count only the cheapest models, as NeurASP's opt=True does");
}

namespace {

void declare_beyond_preset(Options& flags, TrainingOptions& options, bool& json) {
  NdpropOptions& ndprop = options.ndprop;
  flags.choice("--logic", ndprop.logic, {"godel", "product", "lukasiewicz", "sum-product"},
               "Fuzzy logic; it implies fuzzy reasoning");
  flags.integer(kEpochs, options.epochs, "Passes over the examples");
  flags.integer(kBatch, options.batch, "Examples in a step");
  flags.real("--rate", options.rate, 0, 1e30, "Learning rate; its peak, in the tuned preset");
  flags.integer(kLanes, ndprop.lanes, "NDProp's lanes, or logical dimensions, in training");
  flags.integer(kIterations, ndprop.iterations, "Decisions in training");
  flags.integer(kHidden, ndprop.hidden, "Size of the GRU's state");
  flags.integer("--sweeps", ndprop.sweeps, 1, 100'000, "Most passes round a positive loop");
  flags.flag("--json", json, "Print the results as one JSON object");
}

}  // namespace

void declare_training(Options& flags, TrainingOptions& options, bool& json) {
  flags.choice("--preset", options.preset, {"paper", "tuned"}, "The paper's settings, or our best");
  declare_beyond_preset(flags, options, json);
}

void declare_policy(Options& flags, PolicyOptions& options, bool& json) {
  flags.choice("--preset", options.preset, {"paper", "tuned", "messages"},
               "A GRU with the paper's settings or with our best; or a message policy, which solves far "
               "larger programs");
  declare_beyond_preset(flags, options, json);
  flags.choice("--loss", options.loss, {"models", "binary"},
               "Towards the closest stable model, or label-free towards 0 or 1");
  flags.integer("--max-models", options.most_models, 1, 1 << 16,
                "Stable models kept as labels for each program");
  flags.integer("--restart", options.restart, 0, 10'000,
                "Iterations after which lanes begin again when solving; 0 is never");
  flags.integer(
      "--warmth", options.warmth, 0, 100,
      "Percent of falsity that a restart gives to the atoms that were rightly false; 0 is a cold start");
  flags.integer("--validate-every", options.validate_every, 0, 10'000'000,
                "Epochs between validations and checkpoints; 0 is a twentieth of all");
  flags.text("--out", options.out, "Where the best policy goes; OUT.checkpoint is written too");
  flags.flag("--resume", options.resume, "Go on from OUT.checkpoint");
}

void ModelFlags::declare(Options& flags) {
  declare_training(flags, *this, json);
  declare_reasoning(flags, reasoning, {"exact", "sampled", "piecewise", "fuzzy"});
  flags.integer("--starts", starts, 1, 10'000,
                "Train from this many seeds, and keep the lowest training loss");
  flags.flag("--no-remedies", no_remedies, "Go on as it is with a training that has stalled");
  flags.integer("--shift", shift, 0, 14, "Pixels by which training images are moved at random");
  flags.integer("--warp", warp, 0, 50,
                "Percent by which training images are turned, stretched and sheared at random");
  flags.text("--out", out, "Where the model goes; OUT.checkpoint is written after each epoch");
  flags.flag("--resume", resume, "Go on from OUT.checkpoint");
  flags.texts("--network", networks.designs,
              "lenet, mlp, cnn, a list of layers or a file of one: TEXT or NETWORK=TEXT");
  flags.texts("--init", networks.init, "First weights from a safetensors file: FILE or NETWORK=FILE");
  flags.text("--report", report, "Folder for CSV metrics and SVG plots");
  flags.flag("--profile", profile, "Time each kind of kernel");
}

void ModelFlags::check() const {
  check_out();
  check_report(report, {"metrics.csv", "curve.svg"});
  networks.check();
}

void check_report(const std::string& folder, std::initializer_list<const char*> files) {
  if (folder.empty()) return;
  make_folder(folder);
  for (const char* file : files) check_writable(concat(folder, '/', file));
}

}  // namespace ndprop
