// ndprop train-policy: NDProp learns its decisions from a folder of programs.
#include "datasets/builtin/random_programs.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"
#include "frontends/workflows/training/program_folder.hpp"

namespace ndprop {
namespace {

class TrainPolicy final : public Command {
 public:
  void declare(Options& options) override {
    options.text("folder", folder_, "Programs (.lp, .asp, .aspif), or a folder with train/ and validation/",
                 true);
    options.text("--validation", validation_,
                 "Folder of validation programs; default: validation/, else a tenth of the programs");
    options.integer("--epoch-size", flags_.epoch_size, 1, INT32_MAX,
                    "Programs in an epoch, going round them all; default: all");
    flags_.out = "policy.safetensors";
    declare_policy(options, flags_, json_);
    options.programs();
    machine_.declare(options);
  }

  int run() override {
    const Launch launch(machine_, caller);
    if (!flags_.resume) caller.no_tensors();
    flags_.peers = launch.peers();
    flags_.seed = machine_.seed;
    const PolicyJob job(flags_, caller);
    const ProgramSplit programs = read_program_folder(folder_, validation_, caller);
    const auto device = machine_.open();
    Policy policy = job.untrained(*device);
    const PolicyHistory history = job.run(policy, pointers(programs.training), pointers(programs.validation));
    launch.finish();
    if (!launch.leads()) return 0;
    Json json{{"device", device->description()},
              {"train_seconds", history.seconds},
              {"best_epoch", history.best.epoch}};
    json["solved"]["ndprop"]["validation"] = std::max(history.best.solved, 0.0);
    print(json_ ? json_text(json)
                : concat("wrote ", flags_.out, ": epoch ", history.best.epoch, " solved ",
                         fixed(std::max(history.best.solved, 0.0), 1), "% of the validation programs\n"));
    return 0;
  }

 private:
  std::string folder_, validation_;
  PolicyOptions flags_;
  bool json_ = false;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> train_policy_command() { return std::make_shared<TrainPolicy>(); }

}  // namespace ndprop
