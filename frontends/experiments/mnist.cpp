// The paper's second experiment, and more tasks of its kind: learning to see through a program.
#include <future>

#include "datasets/builtin/mnist_tasks.hpp"
#include "datasets/builtin/resources.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/output/training_report.hpp"

namespace ndprop {
namespace {

class Mnist final : public Command {
 public:
  void declare(Options& options) override {
    flags_.preset = "paper";
    options.choice("--task", task_, built_in_task_names(), "What to learn");
    options.integer("--digits", size_.digits, 1, 5000,
                    "Length of the numbers in long-addition; digits in sum");
    options.integer("--side", size_.side, 2, 100, "Side of the grid in path");
    options.integer("--train-size", train_size_, 1, 10'000'000,
                    "Training examples, if not as many as in the paper");
    options.flag("--validation", validation_, "Test on the last sixth of the training images, for tuning");
    options.flag("--overlapping", overlapping_,
                 "In apply2x2, test on the training images, as the paper does");
    data_.declare(options);
    flags_.declare(options);
    machine_.declare(options);
  }

  int run() override {
    caller.unused_if(task_ != "long-addition" && task_ != "sum", {"--digits"},
                     "it is for --task long-addition or sum");
    caller.unused_if(task_ != "path", {"--side"}, "it is for --task path");
    caller.unused_if(task_ != "apply2x2", {"--overlapping"}, "it is for --task apply2x2");
    warn_if_one_of_many();
    flags_.check();
    const auto phase = caller.begin("reading the images and grounding");
    size_.deals_once = flags_.resumes_older_run(caller.limits());
    caller.reading.is_for_older_run = size_.deals_once;
    const BuiltInTask task = built_in_task(task_, size_);
    const Split images = read_images(task);
    caller.reading.constants = task.constants;
    const auto program = std::make_shared<const ReadProgram>(
        read_program({{task.name + ".lp", std::string(resource(task.name + ".lp"))}}, caller.reading));
    Random train_random(machine_.seed, kTrainingStream), test_random(0, kTestStream);
    Table train = task.generate(images.train, train_size_ > 0 ? train_size_ : task.train_size, train_random);
    const Wiring wiring = wire(program->program, split_columns(task.columns), train);
    train_and_report(
        {.train = {program, std::move(train), wiring, {{images.train}}},
         .test =
             BoundTable{
                 program, task.generate(images.test, task.test_size, test_random), wiring, {{images.test}}},
         .balanced = task.balanced,
         .tuned_batch = task.batch,
         .tuned_shift = task.shift},
        flags_, machine_, caller);
    return 0;
  }

 private:
  Split read_images(const BuiltInTask& task) const {
    const std::string folder = data_.path();
    const Split split =
        task.operators ? read_operators(folder, overlapping_, caller.limits()) : read_digits(folder);
    return validation_ ? validation_split(split.train) : split;
  }

  Split read_digits(const std::string& folder) const {
    auto test =
        std::async([&folder, limits = caller.limits()] { return read_mnist(folder, "t10k", limits); });
    return {read_mnist(folder, "train", caller.limits()), test.get()};
  }

  std::string task_ = "addition";
  TaskSize size_;
  int train_size_ = 0;
  bool validation_ = false, overlapping_ = false;
  DataFolder data_;
  ModelFlags flags_;
  Machine machine_;
};

}  // namespace
}  // namespace ndprop

int main(int argc, char** argv) {
  return ndprop::run_main(
      argc, argv, "Trains a network on images, with labels only for what a program derives from them.",
      {{"ndprop-mnist", "", std::make_shared<ndprop::Mnist>()}});
}
