// Writes Prometheus's text format. Any one thread.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace headway::metrics {

struct Label {
  std::string_view name;
  std::string value;  // any UTF-8
};
using Labels = std::vector<Label>;

class Exposition {
 public:
  static constexpr const char* content_type = "text/plain; version=0.0.4; charset=utf-8";

  // What is added from now on belongs to this metric, which is left out if nothing is. The views must last as long.
  void begin(std::string_view name, std::string_view help);

  // To a counter if the name ends in "_total", and otherwise to a gauge.
  void add(const Labels& labels, double value);
  // To a histogram. `counts` are those of TimeBuckets, and `sum` is in seconds.
  void add_times(const Labels& labels, std::span<const std::uint64_t> counts, double sum);

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  void introduce(std::string_view type);
  void write(std::string_view suffix, const Labels& labels, double value);

  std::string text_;
  std::string_view name_;
  std::string_view help_;
  bool introduced_ = false;
};

}  // namespace headway::metrics
