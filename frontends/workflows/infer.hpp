#pragma once
// Answers a table of examples with a trained model.
#include "frontends/workflows/examples_table.hpp"
#include "frontends/workflows/reasoning.hpp"

namespace ndprop {

struct InferOptions {
  std::vector<Source> program{};  // by default the one that the model was trained through
  TableFiles table{};
  ReasoningOptions reasoning{};
  bool most_probable = false;  // and then:
  int models = 1;
  double seconds = 0;  // of search for each example; 0: no limit
  int threads = 0;     // that decode pictures
};

struct InferredRow {
  struct Degree {
    std::string atom;
    float degree;
  };
  struct Overruled {
    std::string read, taken;
  };
  struct Model {
    std::vector<std::string> atoms;  // of its labels, or if there are no labels those that the program shows
    double log_probability;
    std::vector<Overruled> overruled;
  };
  std::size_t index;
  std::vector<Degree> answers{}, perceived{};  // the likeliest atom of each label, and of each slot
  std::vector<Model> models{};                 // the most probable, if they were asked for
  bool complete = true;                        // or the time limit cut their search short
  std::optional<double> violation{};           // the degree to which constraints are broken, if there are any
  std::optional<double> error{};               // of a sampled answer
  bool is_unknown = false;                     // that error is so large that the answers say nothing
};

struct Inference {
  ReasonerSettings reasoning;
  std::map<Reasoning, int> counts;  // of the examples
  bool gives_probabilities;
  double seconds;                    // without reading and compiling
  std::optional<double> accuracy{};  // percent, if every row has a label
};

Inference infer(Device& device, const TensorFile& model, const InferOptions& options, const Caller& caller,
                const std::function<void(const InferredRow&)>& on_row);

}  // namespace ndprop
