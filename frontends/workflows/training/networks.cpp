#include "frontends/workflows/training/networks.hpp"

#include <filesystem>
#include <set>

#include "engine/io/files.hpp"
#include "frontends/workflows/training/network_defaults.hpp"

namespace ndprop {
namespace {

struct NamedDesign {
  std::string network;  // empty for all
  Architecture design;
};

NamedDesign parse_design(const std::string& flag) {
  const std::size_t equals = flag.find_first_of("=( /");
  const bool is_named = equals != std::string::npos && flag[equals] == '=';
  const std::string text = is_named ? flag.substr(equals + 1) : flag;
  std::error_code ignored;
  const bool is_file = std::filesystem::is_regular_file(text, ignored);
  const std::string content = is_file ? read_text(text) : text;
  try {
    return {is_named ? flag.substr(0, equals) : "", Architecture::parse(content)};
  } catch (const Error& error) {
    fail(is_file ? text : "--network", ": ", error.what());
  }
}

// One for this network wins over one for all.
std::optional<Architecture> design_for(const std::vector<NamedDesign>& designs, const std::string& network) {
  for (const std::string& name : {network, std::string()}) {
    if (std::ranges::count(designs, name, &NamedDesign::network) > 1)
      fail("--network is given twice for ", network, "; write NETWORK=LAYERS once for each");
    if (const auto found = std::ranges::find(designs, name, &NamedDesign::network); found != designs.end())
      return found->design;
  }
  return std::nullopt;
}

// The network of that name in a file of weights, if ndprop wrote it.
std::optional<NetworkSpec> described_in(const TensorFile& file, const NetworkSpec& spec) {
  if (!file.metadata.contains("ndprop_format") || !file.metadata.contains("networks")) return std::nullopt;
  for (const NetworkSpec& stored : stored_networks(file))
    if (stored.name == spec.name && stored.features == spec.features) return stored;
  return std::nullopt;
}

// Weights expect the input that they were trained on. Those from elsewhere get it as format 1 gave it.
void follow_weights(NetworkSpec& spec, const TensorFile& file, const std::optional<Architecture>& stated) {
  const std::optional<NetworkSpec> stored = described_in(file, spec);
  spec.design = stated.value_or(stored ? stored->design : Architecture{});
  if (stored && !spec.design.input) spec.design.input = stored->input();
  if (spec.design.preparation == Preparation::full)
    spec.design.preparation = stored ? stored->design.preparation : Preparation::inverted;
  if (!stored || spec.design.preparation != Preparation::full) return;
  spec.mean = stored->mean;
  spec.deviation = stored->deviation;
}

}  // namespace

void NetworkOptions::check() const {
  for (const std::string& flag : designs) parse_design(flag);
}

std::vector<FirstWeights> NetworkOptions::read_first_weights(const std::vector<NetworkSpec>& networks,
                                                             const Limits& limits) const {
  std::vector<FirstWeights> weights;
  for (const std::string& flag : init) {
    const auto named = std::ranges::find_if(
        networks, [&](const NetworkSpec& spec) { return flag.starts_with(spec.name + '='); });
    const TensorFile file =
        TensorFile::read(named == networks.end() ? flag : flag.substr(named->name.size() + 1), limits);
    for (const NetworkSpec& spec : networks)
      if (named == networks.end() || &spec == &*named) weights.push_back({spec.name, file});
  }
  return weights;
}

void NetworkOptions::choose(BoundTable& bound, const TensorFile* checkpoint,
                            const std::vector<FirstWeights>& first_weights, const Limits& limits) const {
  Wiring& wiring = bound.wiring;
  std::vector<NamedDesign> parsed;
  for (const std::string& flag : designs) {
    const std::string& name = parsed.emplace_back(parse_design(flag)).network;
    if (!name.empty() && std::ranges::count(wiring.networks, name, &NetworkSpec::name) == 0)
      fail("--network: there is no network ", name, "; a network has the name of its predicate, such as ",
           wiring.networks[0].name);
  }
  for (std::size_t n = 0; n < wiring.networks.size(); ++n) {
    NetworkSpec& spec = wiring.networks[n];
    const std::optional<Architecture> stated = design_for(parsed, spec.name);
    const auto weights = std::ranges::find(first_weights, spec.name, &FirstWeights::network);
    if (weights != first_weights.end()) {
      follow_weights(spec, weights->file, stated);
    } else {
      spec.design = stated.value_or(Architecture{.preparation = Preparation::full});
      suit_to_data(wiring, n, bound.table, bound.sources[n], limits);
    }
    if (checkpoint) {
      const NetworkSpec stored = stored_network_for(*checkpoint, spec);
      if (stated &&
          (stored.layers() != spec.layers() || stored.input() != spec.input() ||
           stored.design.transposed != spec.design.transposed ||
           (stored.design.preparation == Preparation::raw) != (spec.design.preparation == Preparation::raw)))
        fail(checkpoint->name, ": its network ", spec.name, " is '", stored.text(), "', not '", spec.text(),
             '\'');
      spec = stored;
    }
    spec.laid_out();
  }
}

std::vector<std::string> match_first_weights(std::vector<FirstWeights>& first_weights,
                                             const Parameters& parameters) {
  const auto has_policy = [&](const FirstWeights& weights) {
    const auto stored = weights.file.tensors.find("policy.cell.weight_hh");
    return stored != weights.file.tensors.end() &&
           std::ranges::any_of(parameters.specs(), [&](const ParameterSpec& spec) {
             return spec.name == stored->first && spec.shape == stored->second.shape;
           });
  };
  if (const auto found = std::ranges::find_if(first_weights, has_policy); found != first_weights.end())
    first_weights.push_back(FirstWeights{"policy", found->file});
  std::map<std::string, std::set<std::string>> unused;  // by file
  for (const FirstWeights& weights : first_weights)
    for (const auto& [name, tensor] : weights.file.tensors)
      if (!name.starts_with("adam.") && name != "best") unused[weights.file.name].insert(name);
  for (const FirstWeights& weights : first_weights) {
    for (const ParameterSpec& spec : parameters.specs()) {
      if (!spec.name.starts_with(weights.network + '.')) continue;
      unused[weights.file.name].erase(spec.name);
      unused[weights.file.name].erase(spec.name.substr(weights.network.size() + 1));
    }
  }
  std::vector<std::string> warnings;
  for (const auto& [file, names] : unused) {
    std::string list;
    for (const std::string& name : names) list += ' ' + name;
    if (!names.empty())
      warnings.push_back(
          concat(file, ": ", names.size(), " of its tensors have no place in this model:", shortened(list)));
  }
  return warnings;
}

}  // namespace ndprop
