#include "engine/check/cases.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

class Selfcheck final : public Command {
 public:
  void declare(Options& options) override {
    machine_.kind = "cuda";
    machine_.declare(options);
  }

  int run() override {
    caller.unused({"--seed", "--max-file-bytes"}, "the cases are fixed, and built in");
    caller.no_programs();
    caller.no_pictures();
    caller.no_tensors();
    const auto device = machine_.open(), plain = cpu::open(1, cpu::instruction_sets().front());
    print(concat("ndprop " NDPROP_VERSION " selfcheck\ncompiler:  " __VERSION__ "\ndevice:    ",
                 device->description(), "\nreference: ", plain->description(), "\n\n"));
    int failed = 0;
    const std::vector<Case> cases = all_cases();
    for (const Case& item : cases) {
      std::string problem;
      try {
        problem = check_case(item, *device, *plain);
      } catch (const Error& error) {
        problem = error.what();
      }
      failed += problem.empty() ? 0 : 1;
      print(concat(problem.empty() ? "ok      " : "FAILED  ", item.name, problem.empty() ? "" : ": ", problem,
                   '\n'));
    }
    print(concat('\n', cases.size() - failed, " passed, ", failed, " failed\n"));
    return failed == 0 ? 0 : 1;
  }

 private:
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> selfcheck_command() { return std::make_shared<Selfcheck>(); }

}  // namespace ndprop
