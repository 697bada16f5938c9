#include "engine/training/checkpoint.hpp"

#include <array>
#include <charconv>

namespace ndprop {
namespace {

constexpr std::string_view kFieldPrefix = "run.";

}  // namespace

RunSettings::RunSettings(const NdpropSettings& ndprop, const Schedule& schedule, std::uint64_t data_digest) {
  set("data", data_digest);
  set("logic", logic_name(ndprop.logic));
  set("hidden", ndprop.hidden);
  set("lanes", ndprop.lanes);
  set("iterations", ndprop.iterations);
  set("sweeps", ndprop.sweeps);
  set("batch", schedule.batch);
  set("rate", schedule.rate);
  set("seed", schedule.seed);
  set("epochs", schedule.one_cycle ? concat(schedule.epochs) : "any");
}

RunSettings::RunSettings(const TensorFile& checkpoint) {
  for (const auto& [key, value] : checkpoint.metadata)
    if (key.starts_with(kFieldPrefix)) fields_[key.substr(kFieldPrefix.size())] = value;
  if (!fields_.empty()) return;
  // The first release wrote one line of name=value, with six digits of the rate.
  std::istringstream words(stored_text(checkpoint, "run"));
  std::string word;
  while (words >> word) fields_[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
  fields_.try_emplace("epochs", "any");
  // Its other keys tell more.
  if (stored_text(checkpoint, "kind") == "model")
    fields_.insert({{"reasoning", "fuzzy"},
                    {"starts", "1"},
                    {"warp", "0"},
                    {"columns", columns_digest(stored_text(checkpoint, "columns"))}});
  else
    fields_["restart"] = stored_text(checkpoint, "restart");
  rate_is_rounded_ = true;
}

void RunSettings::set(const std::string& name, float value) {
  std::array<char, 32> digits{};
  fields_[name].assign(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr);
}

std::string RunSettings::text(const std::string& name, const std::string& otherwise) const {
  const auto found = fields_.find(name);
  return found == fields_.end() ? otherwise : found->second;
}

float RunSettings::real(const std::string& name, float otherwise) const {
  const std::string digits = text(name);
  std::from_chars(digits.data(), digits.data() + digits.size(), otherwise);
  return otherwise;
}

void RunSettings::store(TensorFile& file) const {
  for (const auto& [name, value] : fields_) file.metadata[concat(kFieldPrefix, name)] = value;
}

void RunSettings::expect_same_as(const TensorFile& checkpoint) const {
  const RunSettings stored(checkpoint);
  std::string before, now;
  for (const auto& [name, value] : stored.fields_) {
    const std::string own =
        name == "rate" && stored.rate_is_rounded_ ? concat(real(name, 0)) : text(name, "none");
    if (own == value) continue;
    before += concat(' ', name, '=', value);
    now += concat(' ', name, '=', own);
  }
  if (!now.empty())
    fail(checkpoint.name,
         ": it is from a run with another program, other examples or other settings.\n  stored:", before,
         "\n  now:   ", now);
}

void add_progress(TensorFile& file, const Parameters& parameters, int epochs_done,
                  const RunSettings& settings) {
  const std::vector<Size> shape{static_cast<Size>(parameters.values.size())};
  file.tensors["adam.mean"] = {shape, parameters.mean.read()};
  file.tensors["adam.square"] = {shape, parameters.square.read()};
  file.metadata["steps"] = concat(parameters.steps);
  file.metadata["epochs_done"] = concat(epochs_done);
  settings.store(file);
}

int resume(Parameters& parameters, const TensorFile& checkpoint, const RunSettings& settings) {
  settings.expect_same_as(checkpoint);
  const std::vector<Size> shape{static_cast<Size>(parameters.values.size())};
  load_weights(parameters, checkpoint);
  parameters.mean.write(stored_values(checkpoint, "adam.mean", shape));
  parameters.square.write(stored_values(checkpoint, "adam.square", shape));
  parameters.steps = stored_integer(checkpoint, "steps", 0, Size{1} << 60);
  return static_cast<int>(stored_integer(checkpoint, "epochs_done", 0, INT32_MAX));
}

std::string columns_digest(const std::string& columns) {
  Fingerprint digest;
  std::istringstream words(columns);
  std::string word;
  while (words >> word)
    if (word != "_") digest.add(word);
  return concat(digest.value());
}

void Fingerprint::add(const Program& program) {
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    add(rule.head);
    add(rule.body);
    add(rule.weights);
    hash_ += 2 * static_cast<std::uint64_t>(rule.bound) + (rule.choice ? 1 : 0);
  }
}

}  // namespace ndprop
