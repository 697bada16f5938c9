#include "engine/io/files.hpp"
#include "frontends/cli/console.hpp"
#include "frontends/cli/peers.hpp"
#include "frontends/cli/perception_run.hpp"
#include "frontends/commands/commands.hpp"
#include "frontends/commands/image_sources.hpp"
#include "frontends/readers/example_rules.hpp"

namespace ndprop {
namespace {

class Train final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "The program; its inputs are #external atoms or nn(...) declarations");
    options.text("--examples", examples_, "Table of training examples", true);
    options.texts("--images", images_, "IDX file or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", columns_, "The table's atom patterns, such as 'digit(0,_) digit(1,_) sum(_)'");
    options.text("--test-examples", test_examples_, "Table of test examples");
    options.texts("--test-images", test_images_, "As --images, if the test table has others");
    options.texts("--test-labels", test_labels_,
                  "IDX labels of the test images, if not beside them; only for reporting");
    flags_.declare(options);
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    if (files_.empty()) fail("name the program to train through");
    const Launch launch;
    const Limits& limits = machine_.limits;
    const std::vector<Source> sources = load_sources(files_, limits);
    Table table = Table::parse(read_text(examples_, limits), examples_);
    const std::vector<std::string> names = take_header(table, columns_);
    const TableProgram program = read_for_table(sources, program_.reading(limits), names, table);
    const Wiring& wiring = program.wiring;
    if (launch.leads()) note("columns: " + wiring.text());
    PerceptionJob job{.program = program.read,
                      .train = {wiring, std::move(table), image_sources(wiring, examples_, images_, limits)},
                      .test = {}};
    std::optional<TableProgram>
        test_program;  // test examples' own rules must not reach the program that is trained
    if (!test_examples_.empty()) {
      Table test = Table::parse(read_text(test_examples_, limits), test_examples_);
      const std::vector<std::string> roles = with_known_roles(names, wiring.text(), false);
      if (with_known_roles(take_header(test, columns_, wiring.text()), wiring.text(), false) != roles)
        fail(test_examples_, ": its columns must be those of ", examples_, ", in the same order");
      if (std::ranges::count(names, kRulesColumn) > 0)
        test_program = read_for_table(sources, program_.reading(limits), roles, test);
      const Wiring& test_wiring = test_program ? test_program->wiring : wiring;
      if (test_wiring.networks != wiring.networks)
        fail(test_examples_, ": its rules give the networks other classes than those of ", examples_);
      job.test.emplace(
          LabelledTable{test_wiring, std::move(test),
                        image_sources(wiring, test_examples_, test_images_.empty() ? images_ : test_images_,
                                      limits, /*labelled=*/true, test_labels_)});
    }
    run_perception(job, flags_, machine_, launch.peers());
    launch.finish();
    return 0;
  }

 private:
  std::vector<std::string> files_, images_, test_images_, test_labels_;
  std::string examples_, test_examples_, columns_;
  PerceptionFlags flags_{"tuned"};
  ProgramFlags program_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> train_command() { return std::make_shared<Train>(); }

}  // namespace ndprop
