#include "engine/host/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

namespace headway::host {
namespace {

const char* name_of(Verdict verdict) {
  constexpr std::array names{"fine", "advice", "fault", "unknown"};
  return names.at(static_cast<std::size_t>(verdict));
}

std::string subject_of(const Finding& finding) {
  return finding.port.empty() ? finding.check : finding.port + ' ' + finding.check;
}

}  // namespace

void Notes::add(Verdict verdict, std::string text, std::string remedy) const {
  report_.push_back({check_, port_, verdict, std::move(text), std::move(remedy)});
}

void Notes::quote(Verdict verdict, const std::exception& error) const {
  const std::string message = error.what();
  const std::size_t stop = message.find(". ");
  add(verdict, message.substr(0, stop), stop == std::string::npos ? "" : message.substr(stop + 2));
}

bool has_fault(const Report& report) {
  return std::ranges::count(report, Verdict::fault, &Finding::verdict) > 0;
}

// Lines are not folded, so that a command can be copied whole.
std::string to_text(const Report& report) {
  std::size_t width = 0;
  for (const Finding& finding : report) width = std::max(width, subject_of(finding).size());
  std::string text;
  const auto add_row = [&](std::string_view verdict, std::string_view subject, std::string_view words) {
    text += fmt::format("{:7}  {:{}}  {}\n", verdict, subject, width, words);
  };
  for (const Finding& finding : report) {
    add_row(name_of(finding.verdict), subject_of(finding), finding.text);
    if (!finding.remedy.empty()) add_row("", "", finding.remedy);
  }
  const auto count = [&](Verdict verdict) { return std::ranges::count(report, verdict, &Finding::verdict); };
  return text + fmt::format("\n{} fine, {} with advice, {} at fault, {} not judged\n", count(Verdict::fine),
                            count(Verdict::advice), count(Verdict::fault), count(Verdict::unknown));
}

std::string to_json(const Report& report) {
  using Json = nlohmann::ordered_json;
  const auto or_null = [](const std::string& text) { return text.empty() ? Json{} : Json(text); };
  Json findings = Json::array();
  for (const Finding& finding : report) {
    findings.push_back({{"check", finding.check},
                        {"port", or_null(finding.port)},
                        {"verdict", name_of(finding.verdict)},
                        {"text", finding.text},
                        {"remedy", or_null(finding.remedy)}});
  }
  return Json{{"findings", findings}}.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace headway::host
