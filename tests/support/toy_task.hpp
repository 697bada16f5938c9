#pragma once
// Small tasks that need no data set.
#include "datasets/builtin/mnist_tasks.hpp"
#include "datasets/builtin/resources.hpp"
#include "datasets/examples/examples.hpp"
#include "engine/perception/model_training.hpp"
#include "frontends/language/read.hpp"

namespace ndprop::test {

// Class c is a bar at row 4 + 2c, over noise.
inline ImageSet toy_images(int count, int classes) {
  Random random(1);
  std::vector<std::uint8_t> pixels;
  ImageSet set;
  for (int i = 0; i < count; ++i) {
    for (int p = 0; p < kImagePixels; ++p)
      pixels.push_back(p / kImageSide == 4 + 2 * (i % classes) ? 255 : random.below(60));
    set.labels.push_back(std::to_string(i % classes));
  }
  set.pixels = SharedBytes(std::move(pixels));
  return set;
}

// A built-in task on toy images, through the general pipeline.
struct ToyTask {
  ToyTask(const std::string& name, int rows, int digits = 2) {
    const BuiltInTask task = built_in_task(name, {.digits = digits});
    const ImageSet images = toy_images(200, task.operators ? 3 : 10);
    ReadOptions options;
    options.constants = task.constants;
    Random random(2);
    table = task.generate(images, rows, random);
    wiring = wire(parse_program(resource(name + ".lp"), name, options), split_columns(task.columns), table);
    examples = read_examples(wiring, table, {{images}});
    programs = specialize(wiring.task, slice_task(wiring.task, examples.settings));
  }

  Dataset fuzzy_data(Device& device, const FuzzySettings& settings = {}) const {
    return {device, wiring.task, examples,
            std::make_unique<FuzzyReasoner>(device, wiring.task, examples, programs, settings)};
  }

  Table table;
  Wiring wiring;
  Examples examples;
  std::vector<Specialized> programs;
};

}  // namespace ndprop::test
