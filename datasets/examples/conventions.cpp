#include "datasets/examples/conventions.hpp"

#include <nlohmann/json.hpp>

namespace ndprop {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PixelScale, black, white)

std::string Conventions::text() const {
  if (is_of_older_model) return "";
  const nlohmann::json json{{"headings", headings},
                            {"separator", std::string(1, separator)},
                            {"decimal", std::string(1, decimal)},
                            {"words", words},
                            {"scales", scales}};
  return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

Conventions Conventions::parse(const std::string& text, const std::string& file) try {
  if (text.empty()) return {.is_of_older_model = true};
  const nlohmann::json json = nlohmann::json::parse(text);
  Conventions read{.separator = json.at("separator").get<std::string>()[0],
                   .decimal = json.at("decimal").get<std::string>()[0]};
  json.at("headings").get_to(read.headings);
  json.at("words").get_to(read.words);
  json.at("scales").get_to(read.scales);
  for (const auto& [network, scale] : read.scales)
    if (!(scale.black < scale.white)) fail(file, ": the scale of the images of ", network, " is damaged");
  return read;
} catch (const nlohmann::json::exception& error) {
  fail(file, ": its record of how its data were read is damaged: ", error.what());
}

}  // namespace ndprop
