// ndprop train: networks learn through a program, from a table of examples.
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/output/training_report.hpp"

namespace ndprop {
namespace {

class Train final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "The program; its inputs are #external atoms or nn(...) declarations");
    options.text("--examples", train_.path, "Table of training examples", true);
    options.texts("--images", train_.images,
                  "IDX, .npy or .npz file, or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", train_.columns,
                 "The table's atom patterns, such as 'digit(0,_) digit(1,_) sum(_)'");
    options.text("--test-examples", test_.path, "Table of test examples");
    options.texts("--test-images", test_.images, "As --images, if the test table has others");
    options.texts("--test-labels", test_.labels,
                  "Labels of the test images, if not beside them; only for reporting");
    flags_.declare(options);
    options.programs();
    machine_.declare(options);
  }

  int run() override {
    if (files_.empty()) fail("name the program to train through");
    const Launch launch(machine_, caller);
    flags_.peers = launch.peers();
    flags_.check();
    train_and_report(read_job(load_sources(files_, caller.limits()), train_, test_, flags_, caller), flags_,
                     machine_, caller);
    launch.finish();
    return 0;
  }

 private:
  std::vector<std::string> files_;
  TableFiles train_, test_;
  ModelFlags flags_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> train_command() { return std::make_shared<Train>(); }

}  // namespace ndprop
