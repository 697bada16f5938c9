#include <nlohmann/json.hpp>

#include "datasets/builtin/random_programs.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/commands/policy_run.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/output/console.hpp"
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
    options.integer("--epoch-size", epoch_size_, 1, INT32_MAX,
                    "Programs in an epoch, going round them all; default: all");
    flags_.out = "policy.safetensors";
    flags_.declare(options);
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    const Launch launch(machine_);
    if (!flags_.resume) no_tensors(given);
    const PolicyJob job(flags_, machine_, given, epoch_size_);
    const PolicyRecipe& recipe = job.recipe();
    const ProgramFiles files = find_programs(folder_, validation_, console_log(launch.leads()));
    std::vector<Program> programs = read_all(files.training), held_out = read_all(files.validation);
    if (held_out.empty()) {
      if (programs.size() < 2)
        fail(folder_, ": at least two programs are needed, one of them for validation");
      Random(0).shuffle(programs);
      const auto first = programs.end() - (std::ssize(programs) + 9) / 10;
      held_out.assign(std::make_move_iterator(first), std::make_move_iterator(programs.end()));
      programs.erase(first, programs.end());
    }
    const auto device = machine_.open();
    const PolicyData data(*device, pointers(programs), recipe);
    if (launch.leads() && data.size() < programs.size())
      note(concat(programs.size() - data.size(),
                  " programs are left out: they have no stable model, or need no decision"));
    given.unused_if(static_cast<std::size_t>(epoch_size_) > data.size(), {"--epoch-size"},
                    concat("there are only ", data.size(), " programs"));
    programs.clear();
    InstanceSet validation(*device, pointers(held_out), recipe.ndprop.logic);
    Policy policy(*device, recipe.ndprop, recipe.attempt, machine_.seed);
    const PolicyHistory history = job.run(policy, data, validation, launch.peers());
    launch.finish();
    if (!launch.leads()) return 0;
    // A short training can end where the policy has learnt only that most atoms are false.
    constexpr double kPointsOfChance = 10;
    Policy untrained(*device, recipe.ndprop, recipe.attempt, machine_.seed);
    if (const double before = solved_percent(untrained.solve(validation, recipe.attempt, 0));
        !history.points.empty() && before > history.best.solved + kPointsOfChance)
      warn(concat("an untrained policy solves more of the validation programs, ", fixed(before, 1),
                  "%; train for more epochs, or add smaller programs"));
    nlohmann::ordered_json json{{"device", device->description()},
                                {"train_seconds", history.seconds},
                                {"best_epoch", history.best.epoch}};
    json["solved"]["ndprop"]["validation"] = std::max(history.best.solved, 0.0);
    print(flags_.json
              ? json.dump(2) + '\n'
              : concat("wrote ", flags_.out, ": epoch ", history.best.epoch, " solved ",
                       fixed(std::max(history.best.solved, 0.0), 1), "% of the validation programs\n"));
    return 0;
  }

 private:
  std::vector<Program> read_all(const std::vector<std::string>& files) const {
    std::vector<Program> programs;
    programs.reserve(files.size());
    for (const std::string& file : files)
      programs.push_back(
          read_program(load_sources({file}, machine_.limits), program_.reading(machine_.limits)).program);
    return programs;
  }

  std::string folder_, validation_;
  int epoch_size_ = 0;
  PolicyFlags flags_{"tuned"};
  ProgramFlags program_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> train_policy_command() { return std::make_shared<TrainPolicy>(); }

}  // namespace ndprop
