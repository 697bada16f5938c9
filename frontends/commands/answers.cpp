#include "frontends/commands/answers.hpp"

#include <ctime>

#include "frontends/cli/console.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

template <class Items, class Format>
std::string joined(const Items& items, const char* separator, const Format& format) {
  std::string text;
  for (const auto& item : items) {
    if (&item != items.data()) text += separator;
    text += format(item);
  }
  return text;
}

std::string numbers(const std::vector<Weight>& costs, const char* separator) {
  return joined(costs, separator, [](Weight cost) { return std::to_string(cost); });
}

}  // namespace

AnswerWriter::AnswerWriter(Sink sink, bool json, int quiet, const std::vector<std::string>& inputs)
    : sink_(std::move(sink)), json_(json), quiet_(quiet) {
  if (json_)
    sink_("{\n  \"Solver\": \"ndprop version " NDPROP_VERSION "\",\n  \"Input\": [" +
          joined(inputs, ", ", json_string) + "],\n  \"Call\": [\n    {");
  else
    sink_("ndprop version " NDPROP_VERSION "\nReading from " + inputs[0] + (inputs.size() > 1 ? " ..." : "") +
          "\nSolving...\n");
}

std::string AnswerWriter::format(const Witness& witness) const {
  std::string text;
  if (json_) {
    text = (written_ == 0 ? "\n      \"Witnesses\": [" : ",") +
           ("\n        {\"Value\": [" + joined(witness.atoms, ", ", json_string)) + ']';
    if (!witness.costs.empty()) text += ", \"Costs\": [" + numbers(witness.costs, ", ") + ']';
    if (witness.log_probability)
      text += concat(", \"LogProbability\": ", fixed(*witness.log_probability, 9), ", \"Overruled\": [",
                     joined(witness.overruled, ", ", json_string), ']');
    return text + '}';
  }
  text = "Answer: " + std::to_string(count_) + '\n' + joined(witness.atoms, " ", std::identity{}) + '\n';
  if (!witness.costs.empty()) text += "Optimization: " + numbers(witness.costs, " ") + '\n';
  if (witness.log_probability)
    text += concat("Log-probability: ", fixed(*witness.log_probability, 6),
                   "\nOverruled: ", joined(witness.overruled, " ", std::identity{}), '\n');
  return text;
}

void AnswerWriter::add(const Witness& witness) {
  ++count_;
  costs_ = witness.costs;
  if (quiet_ == 1) last_ = format(witness);
  if (quiet_ > 0) return;
  sink_(format(witness));
  ++written_;
}

int AnswerWriter::finish(bool exhausted, bool interrupted) {
  const bool optimising = !costs_.empty();
  const std::string result = count_ == 0               ? (exhausted ? "UNSATISFIABLE" : "UNKNOWN")
                             : optimising && exhausted ? "OPTIMUM FOUND"
                                                       : "SATISFIABLE";
  const std::string count = std::to_string(count_), seconds = fixed(watch_.seconds(), 3);
  std::string text = last_;
  if (json_) {
    if (written_ > 0 || !last_.empty()) text += "\n      ]";
    text +=
        concat("\n    }\n  ],\n  \"Result\": \"", result, interrupted ? "\",\n  \"INTERRUPTED\": 1" : "\"",
               ",\n  \"Models\": {\"Number\": ", count, ", \"More\": \"", exhausted ? "no" : "yes", '"');
    if (optimising)
      text += concat(", \"Optimum\": \"", exhausted ? "yes" : "unknown",
                     "\", \"Optimal\": ", exhausted ? 1 : 0, ", \"Costs\": [", numbers(costs_, ", "), ']');
    text += concat("},\n  \"Calls\": 1,\n  \"Time\": {\"Total\": ", seconds,
                   ", \"CPU\": ", fixed(static_cast<double>(std::clock()) / CLOCKS_PER_SEC, 3), "}\n}\n");
  } else {
    text += result + (interrupted ? "\n\nINTERRUPTED  : 1" : "\n") + "\nModels       : " + count +
            (exhausted ? "\n" : "+\n");
    if (optimising)
      text += concat("  Optimum    : ", exhausted ? "yes" : "unknown",
                     "\nOptimization : ", numbers(costs_, " "), '\n');
    text += "Calls        : 1\nTime         : " + seconds + "s\n";
  }
  sink_(text);
  return (count_ > 0 ? 10 : 0) + (exhausted ? 20 : 0) + (interrupted ? 1 : 0);
}

}  // namespace ndprop
