#include "frontends/cli/output/svg.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/io/files.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {
namespace {

constexpr std::array<const char*, 7> kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                              "#e69f00", "#56b4e9", "#555555"};
constexpr double kChartWidth = 480, kChartHeight = 360;

std::string escaped(const std::string& words) {
  const bool utf8 = is_utf8(words);
  std::string out;
  for (const char c : words) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '<' || c == '>' || c == '&' || c == '"')
      out += concat("&#", int{byte}, ';');
    else
      out += byte < 0x20 || (byte > 0x7f && !utf8) ? '?' : c;
  }
  return out;
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string out;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    std::uint32_t bits = 0;
    for (std::size_t i = at; i < at + 3; ++i)
      bits = bits << 8 | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0U);
    for (std::size_t i = 0; i < 4; ++i)
      out += at + i <= bytes.size() ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
  }
  return out;
}

// Round ticks around some values, mapped onto [from, to].
class Axis {
 public:
  Axis(const std::vector<double>& values, bool logarithmic, double from, double to)
      : logarithmic_(logarithmic), from_(from), to_(to) {
    const double least = values.empty() ? 0 : scaled(std::ranges::min(values));
    const double span = std::max(values.empty() ? 1 : scaled(std::ranges::max(values)) - least, 1e-3);
    step_ = logarithmic ? 1 : std::pow(10, std::floor(std::log10(span / 6)));
    for (const double factor : {2.0, 2.5, 2.0}) step_ *= !logarithmic && span / step_ > 6 ? factor : 1;
    first_ = std::floor(least / step_);
    ticks = std::max(1, static_cast<int>(std::ceil((least + span) / step_ - first_ - 1e-9)));
  }
  double tick(int i) const { return logarithmic_ ? std::pow(10, first_ + i) : (first_ + i) * step_; }
  double operator()(double value) const {
    return from_ + (to_ - from_) * (scaled(value) / step_ - first_) / ticks;
  }
  int ticks;

 private:
  double scaled(double value) const { return logarithmic_ ? std::log10(value) : value; }
  bool logarithmic_;
  double from_, to_, step_, first_;
};

void draw_chart(Svg& svg, const Chart& chart, double offset) {
  const double left = offset + 56, right = offset + kChartWidth - 20, top = 50, bottom = kChartHeight - 70;
  std::vector<double> xs, ys;
  for (const Series& series : chart.series)
    for (const auto& [x, y] : series.points) {
      xs.push_back(x);
      ys.push_back(y);
    }
  const Axis across(xs, chart.logarithmic, left, right), up(ys, chart.logarithmic, bottom, top);
  for (int i = 0; i <= across.ticks; ++i)
    svg.text(across(across.tick(i)), bottom + 16, concat(across.tick(i)));
  for (int i = 0; i <= up.ticks; ++i) {
    svg.path({{left, up(up.tick(i))}, {right, up(up.tick(i))}}, "#ddd");
    svg.text(left - 6, up(up.tick(i)) + 4, concat(up.tick(i)), "end");
  }
  svg.text((left + right) / 2, 20, chart.title, "middle", 14);
  svg.text((left + right) / 2, bottom + 34, chart.x_label);
  svg.text(offset + 12, top - 12, chart.y_label, "start");
  double legend = left;
  for (std::size_t s = 0; s < chart.series.size(); ++s) {
    const Series& series = chart.series[s];
    const char* colour = kColours[s % kColours.size()];
    std::vector<std::pair<double, double>> points;
    for (const auto& [x, y] : series.points) points.emplace_back(across(x), up(y));
    if (series.dots || points.size() == 1)
      for (const auto& [x, y] : points) svg.rectangle(x - 2.5, y - 2.5, 5, 5, colour);
    else
      svg.path(points, colour, 2);
    svg.text(legend, kChartHeight - 14, series.name, "start", 12, colour);
    legend += 6.5 * static_cast<double>(series.name.size()) + 14;
  }
}

}  // namespace

Svg::Svg(double width, double height)
    : text_(concat(R"(<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" width=")", width,
                   R"(" height=")", height, "\">\n")) {
  rectangle(0, 0, width, height, "white");
}

void Svg::rectangle(double x, double y, double width, double height, const std::string& fill,
                    const std::string& stroke, double thickness) {
  text_ += concat("<rect x='", x, "' y='", y, "' width='", width, "' height='", height, "' fill='", fill,
                  "' stroke='", stroke, "' stroke-width='", thickness, "'/>\n");
}

void Svg::text(double x, double y, const std::string& words, const char* anchor, int size,
               const std::string& colour) {
  text_ += concat("<text x='", x, "' y='", y, "' text-anchor='", anchor, "' font-size='", size, "' fill='",
                  colour, "'>", escaped(words), "</text>\n");
}

void Svg::path(const std::vector<std::pair<double, double>>& points, const std::string& colour,
               double thickness) {
  text_ += concat("<polyline fill='none' stroke='", colour, "' stroke-width='", thickness, "' points='");
  for (const auto& [x, y] : points) text_ += concat(fixed(x, 1), ',', fixed(y, 1), ' ');
  text_ += "'/>\n";
}

void Svg::png(double x, double y, double width, double height, const std::string& bytes) {
  text_ += concat("<image x='", x, "' y='", y, "' width='", width, "' height='", height,
                  "' href='data:image/png;base64,", base64(bytes), "'/>\n");
}

std::string charts_svg(const std::vector<Chart>& charts) {
  Svg svg(kChartWidth * static_cast<double>(charts.size()), kChartHeight);
  for (std::size_t i = 0; i < charts.size(); ++i)
    draw_chart(svg, charts[i], kChartWidth * static_cast<double>(i));
  return svg.finish();
}

std::string confusion_svg(const std::string& title, const std::vector<std::string>& classes,
                          const std::vector<std::vector<int>>& counts) {
  constexpr double kCell = 44, kMargin = 80;
  const auto place = [&](std::size_t i) { return kMargin + kCell * static_cast<double>(i); };
  Svg svg(std::max(place(classes.size()) + 20, 420.0), place(classes.size()) + 20);
  svg.text(10, 24, title + ": true class by row, class read by column", "start", 14);
  for (std::size_t row = 0; row < classes.size(); ++row) {
    svg.text(kMargin - 8, place(row) + kCell / 2 + 4, classes[row], "end");
    svg.text(place(row) + kCell / 2, kMargin - 8, classes[row]);
    const int most = std::max(1, std::ranges::max(counts[row]));
    for (std::size_t column = 0; column < classes.size(); ++column) {
      const double shade = std::sqrt(static_cast<double>(counts[row][column]) / most);
      svg.rectangle(place(column), place(row), kCell, kCell,
                    concat("rgb(", std::lround(255 - 255 * shade), ',', std::lround(255 - 141 * shade), ',',
                           std::lround(255 - 77 * shade), ')'),
                    "#eee");
      svg.text(place(column) + kCell / 2, place(row) + kCell / 2 + 4, concat(counts[row][column]), "middle",
               12, shade > 0.6 ? "white" : "#222");
    }
  }
  return svg.finish();
}

}  // namespace ndprop
