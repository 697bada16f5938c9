// ndprop train-policy: NDProp learns its decisions from a folder of programs.
#include "datasets/builtin/random_programs.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/flags/workflow_flags.hpp"
#include "frontends/workflows/training/program_folder.hpp"
#include "frontends/workflows/training/train_messages.hpp"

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
    const PolicyHistory history = flags_.trains_messages() ? train_messages() : train_recurrent();
    launch.finish();
    if (!launch.leads()) return 0;
    Json json{{"device", device_->description()},
              {"train_seconds", history.seconds},
              {"best_epoch", history.best.epoch}};
    json["solved"]["ndprop"]["validation"] = std::max(history.best.solved, 0.0);
    print(json_ ? json_text(json)
                : concat("wrote ", flags_.out, ": epoch ", history.best.epoch, " solved ",
                         fixed(std::max(history.best.solved, 0.0), 1), "% of the validation programs\n"));
    return 0;
  }

 private:
  PolicyHistory train_recurrent() {
    const PolicyJob job(flags_, caller);
    const ProgramSplit programs = read_program_folder(folder_, validation_, caller);
    device_ = machine_.open();
    Policy policy = job.untrained(*device_);
    return job.run(policy, pointers(programs.training), pointers(programs.validation));
  }

  PolicyHistory train_messages() {
    const MessageJob job(flags_, caller);
    const ProgramSplit programs = read_program_folder(folder_, validation_, caller);
    if (machine_.kind == "auto") machine_.kind = "cpu";  // so few lanes would leave a GPU idle
    device_ = machine_.open();
    MessagePolicy policy;
    return job.run(*device_, policy, pointers(programs.training), pointers(programs.validation));
  }

  std::string folder_, validation_;
  PolicyOptions flags_;
  bool json_ = false;
  Machine machine_;
  std::unique_ptr<Device> device_;
};

}  // namespace

std::shared_ptr<Command> train_policy_command() { return std::make_shared<TrainPolicy>(); }

}  // namespace ndprop
