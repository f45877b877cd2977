#include "engine/edge/reload.hpp"

#include <fmt/core.h>

#include <exception>
#include <nlohmann/json.hpp>

#include "engine/control/answer.hpp"
#include "engine/control/answer_json.hpp"
#include "engine/control/log.hpp"
#include "engine/edge/edge.hpp"

namespace headway::edge {
namespace {

using control::Json;

Json changes_json(const std::vector<config::Change>& changes) {
  const auto side = [](const std::optional<std::string>& value) { return value ? Json(*value) : nullptr; };
  Json list = Json::array();
  for (const config::Change& change : changes) {
    list.push_back({{"file", change.file},
                    {"key", change.key},
                    {"from", side(change.from)},
                    {"to", side(change.to)},
                    {"text", to_string(change)}});
  }
  return list;
}

void log_changes(const config::Changes& changes) {
  for (const config::Change& change : changes.applied) control::log_info("applied: " + to_string(change));
  for (const config::Change& change : changes.need_restart)
    control::log_warning("needs a restart: " + to_string(change));
  for (const std::string& warning : changes.warnings) control::log_warning(warning);
  control::log_info(fmt::format("reloaded: {} applied, {} waiting for a restart", changes.applied.size(),
                                changes.need_restart.size()));
}

}  // namespace

std::string refuse_reload(Edge& edge, std::string_view why) {
  edge.count_failed_reload();
  const std::string message = fmt::format("not reloaded, so the old settings stay in force: {}", why);
  control::log_warning(message);
  return control::error_answer(message);
}

std::string reload(Edge& edge) {
  config::Changes changes;
  try {
    changes = edge.reload(config::load(edge.config().dir));
  } catch (const std::exception& error) {
    return refuse_reload(edge, error.what());
  }
  log_changes(changes);
  return control::to_text({{"applied", changes_json(changes.applied)},
                           {"need_restart", changes_json(changes.need_restart)},
                           {"warnings", changes.warnings}});
}

}  // namespace headway::edge
