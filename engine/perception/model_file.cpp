#include "engine/perception/model_file.hpp"

#include <nlohmann/json.hpp>

namespace ndprop {

namespace {

NetworkSpec stored_network(const nlohmann::json& entry) {
  NetworkSpec spec{.name = entry.at("name").get<std::string>(),
                   .features = entry.at("features").get<int>(),
                   .classes = entry.at("classes").get<std::vector<std::string>>()};
  if (!entry.contains("layers")) return spec;  // format 1, whose networks are the defaults
  spec.slots = entry.at("slots").get<int>();
  spec.design = Architecture::parse(entry.at("layers").get<std::string>());
  entry.at("mean").get_to(spec.mean);
  entry.at("deviation").get_to(spec.deviation);
  if (spec.mean.size() != spec.deviation.size() ||
      (!spec.mean.empty() && std::ssize(spec.mean) != spec.features) ||
      std::ranges::any_of(spec.deviation, [](float deviation) { return !(deviation > 0); }))
    fail("the statistics of ", spec.name, " do not fit its inputs");
  return spec;
}

}  // namespace

std::vector<NetworkSpec> stored_networks(const TensorFile& file) {
  expect_kind(file, "model");
  const std::string& text = stored_text(file, "networks");
  std::vector<NetworkSpec> networks;
  try {
    for (const nlohmann::json& entry : nlohmann::json::parse(text)) networks.push_back(stored_network(entry));
  } catch (const nlohmann::json::exception& error) {
    fail(file.name, ": its list of networks is damaged: ", error.what());
  } catch (const Error& error) {
    fail(file.name, ": its list of networks is damaged: ", error.what());
  }
  return networks;
}

NetworkSpec stored_network_for(const TensorFile& file, const NetworkSpec& wanted) {
  const std::vector<NetworkSpec> stored = stored_networks(file);
  const auto found = std::ranges::find(stored, wanted.name, &NetworkSpec::name);
  if (found == stored.end())
    fail(file.name, ": it was trained for another program: it has no network named ", wanted.name);
  if (!found->does_the_job_of(wanted))
    fail(file.name, ": it was trained for another program: its network ", wanted.name,
         " has other classes or inputs");
  return *found;
}

TensorFile store_model(Perceiver& perceiver, const ModelDescription& description) {
  const ReasonerSettings& reasoning = perceiver.recipe().reasoning;
  TensorFile file = store_weights(perceiver.parameters(), "model", reasoning.fuzzy.ndprop);
  file.metadata["reasoning"] = reasoning_name(reasoning.kind);
  file.metadata["samples"] = concat(reasoning.samples);
  file.metadata["optimal"] = reasoning.optimal ? "1" : "0";
  nlohmann::json networks = nlohmann::json::array();
  for (const NetworkSpec& spec : perceiver.networks())
    networks.push_back({{"name", spec.name},
                        {"features", spec.features},
                        {"classes", spec.classes},
                        {"slots", spec.slots},
                        {"layers", spec.text()},
                        {"mean", spec.mean},
                        {"deviation", spec.deviation}});
  file.metadata["networks"] = networks.dump();
  file.metadata["program"] = description.program;
  file.metadata["columns"] = description.columns;
  if (!description.conventions.empty()) {
    file.metadata["conventions"] = description.conventions;
    file.metadata["ndprop_format"] = concat(kConventionsFormat);
  }
  if (reasoning.is_mixed) file.metadata["mixed"] = "1";
  if (reasoning.is_mixed || reasoning.kind == Reasoning::piecewise)
    file.metadata["ndprop_format"] = concat(kMixedFormat);
  if (description.has_chances) file.metadata["ndprop_format"] = concat(kChancesFormat);
  return file;
}

ModelDescription describe_model(const TensorFile& file) {
  expect_kind(file, "model");
  return {.program = stored_text(file, "program"),
          .columns = stored_text(file, "columns"),
          .conventions = file.metadata.contains("conventions") ? stored_text(file, "conventions") : ""};
}

ReasonerSettings stored_reasoning(const TensorFile& file) {
  expect_kind(file, "model");
  ReasonerSettings settings{.kind = Reasoning::fuzzy, .fuzzy = {.ndprop = stored_ndprop_settings(file)}};
  if (!file.metadata.contains("reasoning")) return settings;  // the first release had no other kind
  settings.kind = reasoning_named(stored_text(file, "reasoning"));
  settings.samples = static_cast<int>(stored_integer(file, "samples", 1, ReasonerSettings::kMostSamples));
  settings.optimal = stored_integer(file, "optimal", 0, 1) == 1;
  settings.is_mixed = file.metadata.contains("mixed");
  return settings;
}

std::unique_ptr<Perceiver> load_model(Device& device, const TensorFile& file,
                                      const std::vector<NetworkSpec>& networks,
                                      const std::vector<LearntProbability>& learnt) {
  auto perceiver =
      std::make_unique<Perceiver>(device, networks, Recipe{.reasoning = stored_reasoning(file)}, learnt);
  load_weights(perceiver->parameters(), file);
  return perceiver;
}

}  // namespace ndprop
