// ndprop train: networks learn through a program, from a table of examples.
#include "datasets/examples/image_sources.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/commands/perception_run.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/workflows/examples_table.hpp"

namespace ndprop {
namespace {

class Train final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "The program; its inputs are #external atoms or nn(...) declarations");
    options.text("--examples", examples_, "Table of training examples", true);
    options.texts("--images", images_, "IDX, .npy or .npz file, or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", columns_, "The table's atom patterns, such as 'digit(0,_) digit(1,_) sum(_)'");
    options.text("--test-examples", test_examples_, "Table of test examples");
    options.texts("--test-images", test_images_, "As --images, if the test table has others");
    options.texts("--test-labels", test_labels_,
                  "Labels of the test images, if not beside them; only for reporting");
    flags_.declare(options);
    program_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    if (files_.empty()) fail("name the program to train through");
    given.unused_if(test_examples_.empty(), {"--test-images", "--test-labels"},
                    "there is no --test-examples");
    const Launch launch(machine_);
    flags_.check();
    const Limits& limits = machine_.limits;
    const ReaderLog log = console_log(launch.leads());
    TableReader reader(load_sources(files_, limits), program_.reading(limits));
    BoundTable training = reader.read(
        {.path = examples_, .columns = columns_, .folders = picture_folders(images_), .log = log});
    Wiring& wiring = training.wiring;
    log.note("columns: " + wiring.brief());
    PerceptionJob job{
        .program = *training.read,
        .train = {wiring, std::move(training.table), image_sources(wiring, examples_, images_, limits, log)},
        .test = {}};
    std::optional<BoundTable> test;
    if (!test_examples_.empty()) {
      const std::vector<std::string>& images = test_images_.empty() ? images_ : test_images_;
      test = reader.read({.path = test_examples_,
                          .columns = columns_,
                          .known = wiring.text(),
                          .folders = picture_folders(images),
                          .log = log});
      if (!std::ranges::equal(test->wiring.networks, wiring.networks, &NetworkSpec::does_the_job_of) ||
          test->wiring.sorted_columns() != wiring.sorted_columns())
        fail(test_examples_, ": its columns must be those of ", examples_,
             ", with their networks in the same order; they were read as ", test->wiring.brief());
      job.test.emplace(LabelledTable{
          test->wiring, std::move(test->table),
          image_sources(wiring, test_examples_, images, limits, log, /*labelled=*/true, test_labels_)});
    }
    run_perception(job, flags_, machine_, given, launch.peers());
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
