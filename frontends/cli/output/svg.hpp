#pragma once
// Plots as SVG text.
#include <string>
#include <vector>

namespace ndprop {

class Svg {
 public:
  Svg(double width, double height);
  void rectangle(double x, double y, double width, double height, const std::string& fill,
                 const std::string& stroke = "none", double thickness = 1);
  // `anchor` is start, middle or end.
  void text(double x, double y, const std::string& words, const char* anchor = "middle", int size = 12,
            const std::string& colour = "#222");
  void path(const std::vector<std::pair<double, double>>& points, const std::string& colour,
            double thickness = 1);
  void png(double x, double y, double width, double height, const std::string& bytes);
  std::string finish() const { return text_ + "</svg>\n"; }

 private:
  std::string text_;
};

struct Series {
  std::string name;
  std::vector<std::pair<double, double>> points;
  bool dots = false;  // else a line
};

struct Chart {
  std::string title, x_label, y_label;
  std::vector<Series> series;
  bool logarithmic = false;  // both axes
};

// Side by side.
std::string charts_svg(const std::vector<Chart>& charts);

// counts[true class][read class]
std::string confusion_svg(const std::string& title, const std::vector<std::string>& classes,
                          const std::vector<std::vector<int>>& counts);

}  // namespace ndprop
