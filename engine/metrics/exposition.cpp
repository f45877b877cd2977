#include "engine/metrics/exposition.hpp"

#include <fmt/core.h>

#include <utility>

#include "engine/base/time_buckets.hpp"

namespace headway::metrics {
namespace {

std::string escaped(std::string_view value) {
  std::string text;
  for (const char c : value) {
    if (c == '\\' || c == '"' || c == '\n') text += '\\';
    text += c == '\n' ? 'n' : c;
  }
  return text;
}

std::string bound_text(std::size_t bucket) {
  if (bucket == TimeBuckets::bounds.size()) return "+Inf";
  return fmt::format("{}", std::chrono::duration<double>{TimeBuckets::bounds.at(bucket)}.count());
}

}  // namespace

void Exposition::begin(std::string_view name, std::string_view help) {
  name_ = name;
  help_ = help;
  introduced_ = false;
}

void Exposition::add(const Labels& labels, double value) {
  introduce(name_.ends_with("_total") ? "counter" : "gauge");
  write("", labels, value);
}

void Exposition::add_times(const Labels& labels, std::span<const std::uint64_t> counts, double sum) {
  introduce("histogram");
  Labels bounded = labels;
  bounded.push_back({.name = "le"});
  std::uint64_t so_far = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    so_far += counts[i];
    bounded.back().value = bound_text(i);
    write("_bucket", bounded, static_cast<double>(so_far));
  }
  write("_sum", labels, sum);
  write("_count", labels, static_cast<double>(so_far));
}

void Exposition::introduce(std::string_view type) {
  if (std::exchange(introduced_, true)) return;
  text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help_, type);
}

void Exposition::write(std::string_view suffix, const Labels& labels, double value) {
  std::string list;
  for (const Label& label : labels) {
    list += fmt::format("{}{}=\"{}\"", list.empty() ? '{' : ',', label.name, escaped(label.value));
  }
  text_ += fmt::format("{}{}{}{} {}\n", name_, suffix, list, list.empty() ? "" : "}", value);
}

}  // namespace headway::metrics
