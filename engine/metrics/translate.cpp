#include "engine/metrics/translate.hpp"

#include <nlohmann/json.hpp>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "engine/metrics/exposition.hpp"

namespace headway::metrics {
namespace {

using Json = nlohmann::ordered_json;

// What comes before the first `separator`, and what after it.
std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator) {
  const std::size_t at = text.find(separator);
  return {text.substr(0, at), at == std::string_view::npos ? "" : text.substr(at + 1)};
}

// One step of an entry's path: "BEFORE", or "BEFORE{LABEL}AFTER", or "BEFORE{LABEL:CHOICES}AFTER".
struct Step {
  explicit Step(std::string_view text) {
    std::tie(before, text) = cut(text, '{');
    std::tie(text, after) = cut(text, '}');
    std::tie(label, choices) = cut(text, ':');
  }

  // The label's value, if `key` fits.
  [[nodiscard]] std::optional<std::string_view> match(std::string_view key) const {
    if (!key.starts_with(before)) return std::nullopt;
    key.remove_prefix(before.size());
    if (!key.ends_with(after)) return std::nullopt;
    key.remove_suffix(after.size());
    for (std::string_view choice, rest = choices; !rest.empty();) {
      std::tie(choice, rest) = cut(rest, '|');
      if (choice == key) return key;
    }
    return choices.empty() ? std::optional{key} : std::nullopt;
  }

  std::string_view before;
  std::string_view label;
  std::string_view choices;
  std::string_view after;
};

// Calls `visit(key, child)`. An item of a list goes by the value of its first field.
template <typename Visitor>
void for_each_child(const Json& parent, Visitor visit) {
  if (!parent.is_structured()) return;
  for (const auto& child : parent.items()) {
    const Json& value = child.value();
    if (parent.is_object() || !value.is_object() || value.empty()) {
      visit(child.key(), value);
    } else {
      visit(value.front().is_string() ? value.front().get<std::string>() : value.front().dump(), value);
    }
  }
}

std::optional<double> number_in(const Json& figure) {
  if (figure.is_number()) return figure.get<double>();
  if (figure.is_boolean()) return figure.get<bool>() ? 1 : 0;
  if (figure == "up" || figure == "down") return figure == "up" ? 1 : 0;
  return std::nullopt;
}

class Translator {
 public:
  void take(const Entry& entry, const Json& figures) {
    page_.begin(entry.name, entry.help);
    follow(entry, entry.path, figures);
  }

  std::string finish(const Json& figures) {
    page_.begin("headway_uncatalogued", "Figures of `headway ctl stats` that have no metric of their own yet.");
    take_unclaimed("", figures);
    return page_.text();
  }

 private:
  void follow(const Entry& entry, std::string_view path, const Json& node) {
    if (path.empty()) return claim(entry, node);
    const auto steps = cut(path, '.');
    const Step step{steps.first};
    if (step.label.empty()) {
      const auto child = node.find(std::string{step.before});
      if (child != node.end()) follow(entry, steps.second, *child);
      return;
    }
    for_each_child(node, [&](const std::string& key, const Json& child) {
      const std::optional<std::string_view> value = step.match(key);
      if (!value) return;
      labels_.push_back({step.label, std::string{*value}});
      follow(entry, steps.second, child);
      labels_.pop_back();
    });
  }

  void claim(const Entry& entry, const Json& figure) {
    if (entry.name.ends_with("_info")) return describe(figure);
    if (!claimed_.insert(&figure).second || entry.name.empty()) return;
    if (figure.contains("buckets")) {
      page_.add_times(labels_, figure.at("buckets").get<std::vector<std::uint64_t>>(), figure.at("sum").get<double>());
    } else if (const std::optional<double> number = number_in(figure)) {
      page_.add(labels_, *number);
    }
  }

  void describe(const Json& thing) {
    Labels labels = labels_;
    for (const auto& [name, value] : thing.get_ref<const Json::object_t&>()) {
      if (value.is_string() && !claimed_.contains(&value)) labels.push_back({name, value.get<std::string>()});
    }
    page_.add(labels, 1);
  }

  void take_unclaimed(const std::string& path, const Json& node) {
    if (claimed_.contains(&node)) return;
    if (const std::optional<double> number = number_in(node)) page_.add({{"path", path}}, *number);
    for_each_child(node, [&](const std::string& key, const Json& child) {
      take_unclaimed(path.empty() ? key : path + "." + key, child);
    });
  }

  Exposition page_;
  Labels labels_;  // of the steps taken so far
  std::unordered_set<const Json*> claimed_;
};

}  // namespace

std::string translate(std::string_view figures, std::span<const Entry> entries) {
  const Json parsed = Json::parse(figures);
  Translator translator;
  for (const Entry& entry : entries) translator.take(entry, parsed);
  return translator.finish(parsed);
}

}  // namespace headway::metrics
