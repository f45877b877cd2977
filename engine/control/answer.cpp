#include "engine/control/answer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <vector>

#include "engine/control/answer_json.hpp"

namespace headway::control {
namespace {

using Row = std::vector<std::string>;

std::string plain(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_null()) return "-";
  if (value.is_number_float()) return fmt::format("{:.2f}", value.get<double>());
  return value.dump();
}

// One line for each row, in columns as wide as their widest cell.
std::vector<std::string> align(const std::vector<Row>& rows) {
  std::vector<std::size_t> widths;
  for (const Row& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::vector<std::string> lines;
  for (const Row& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t i = 0; i + 1 < row.size(); ++i) line += fmt::format("{:{}}  ", row[i], widths[i]);
    line += row.back() + '\n';
  }
  return lines;
}

bool is_flat(const Json& value) {
  return std::ranges::all_of(value, [](const Json& item) { return item.is_primitive(); });
}

// "1 2 3" for a list, "used 1  capacity 8" for an object.
std::string one_line(const Json& value) {
  if (value.is_primitive()) return plain(value);
  std::string line;
  for (const auto& item : value.items()) {
    if (!line.empty()) line += value.is_array() ? " " : "  ";
    line += (value.is_array() ? "" : item.key() + " ") + plain(item.value());
  }
  return line.empty() ? "none" : line;
}

// Short things share a line with their name; the rest get a heading and go one level in.
void outline(const Json& parent, const std::string& indent, bool hide_zeros, std::vector<Row>& rows) {
  for (const auto& item : parent.items()) {
    const Json& value = item.value();
    if (hide_zeros && value == 0) continue;
    const bool sparse = hide_zeros || item.key() == "drops" || item.key() == "origins";
    const std::string name = indent + item.key();
    const bool short_object = value.size() <= 2 && !indent.empty() && !sparse;
    if (value.is_primitive() || (is_flat(value) && (value.is_array() || short_object))) {
      rows.push_back({name, one_line(value)});
      continue;
    }
    rows.push_back({name});
    const std::size_t before = rows.size();
    outline(value, indent + "  ", sparse, rows);
    if (rows.size() == before) rows.back().emplace_back("none");
  }
}

std::string table_text(const std::vector<Row>& rows) {
  std::string text;
  for (const std::string& line : align(rows)) text += line;
  return text;
}

// The two groups side by side.
std::string trial_text(const Json& trial) {
  const std::string title = fmt::format("trial on {}, {}%", plain(trial.at("port")), trial.value("share_percent", 0.0));
  std::vector<Row> rows{{title, "control", "trial"}};
  for (const auto& item : trial.at("control").items()) {
    rows.push_back({"  " + item.key(), plain(item.value()), plain(trial.at("trial").at(item.key()))});
  }
  return table_text(rows);
}

std::string stats_text(Json stats) {
  const Json trials = stats.value("trials", Json::array());
  stats.erase("trials");
  std::vector<Row> rows;
  outline(stats, "", false, rows);
  std::string text = table_text(rows);
  for (const Json& trial : trials) text += trial_text(trial);
  return text;
}

std::string prefixes_text(const Json& answer) {
  if (answer.at("prefixes").empty()) return "no prefix has fallen back\n";
  std::vector<Row> rows{{"Prefix", "Window", "Age", "Expires", "Times", "Why"}};
  for (const Json& prefix : answer.at("prefixes")) {
    const auto whole_seconds = [&](const char* key) { return fmt::format("{:.0f}s", prefix.value(key, 0.0)); };
    const unsigned lost = prefix.value("flights_with_loss", 0U);
    const unsigned marked = prefix.value("flights_with_marks", 0U);
    rows.push_back(
        {plain(prefix.at("prefix")), plain(prefix.at("initial_window")), whole_seconds("age_seconds"),
         whole_seconds("expires_in_seconds"), plain(prefix.at("fallbacks")),
         fmt::format("{} first flights in a row: {} with loss, {} with ECN marks", lost + marked, lost, marked)});
  }
  return table_text(rows);
}

// The second line of `ss -ti`: times in milliseconds, cwnd and ssthresh in segments, and nothing for what is unknown.
std::string connection_details(const Json& connection) {
  const auto has = [&](const char* key) { return connection.contains(key) && !connection[key].is_null(); };
  const auto number = [&](const char* key) { return has(key) ? connection[key].get<std::uint64_t>() : 0; };
  const auto milliseconds = [&](const char* key) { return static_cast<double>(number(key)) / 1000; };
  const std::uint64_t mss = std::max<std::uint64_t>(number("mss"), 1);

  std::string line = "\t";
  if (connection.value("tls", false)) line += " tls";
  if (connection.value("timestamps", false)) line += " ts";
  if (connection.value("sack", false)) line += " sack";
  if (connection.value("ecn", false)) line += " ecn";
  if (has("congestion")) line += " " + plain(connection["congestion"]);
  if (number("send_scale") + number("receive_scale") > 0) {
    line += fmt::format(" wscale:{},{}", number("send_scale"), number("receive_scale"));
  }
  if (has("rto_us")) line += fmt::format(" rto:{}", milliseconds("rto_us"));
  if (number("backoff") > 0) line += fmt::format(" backoff:{}", number("backoff"));
  if (has("rtt_us")) line += fmt::format(" rtt:{}/{}", milliseconds("rtt_us"), milliseconds("rttvar_us"));
  if (has("mss")) line += fmt::format(" mss:{}", number("mss"));
  if (has("cwnd")) line += fmt::format(" cwnd:{}", number("cwnd") / mss);
  if (has("ssthresh")) line += fmt::format(" ssthresh:{}", number("ssthresh") / mss);
  if (has("bytes_acked")) line += fmt::format(" bytes_acked:{}", number("bytes_acked"));
  if (has("pacing_rate_bps")) line += fmt::format(" pacing_rate {}bps", number("pacing_rate_bps"));
  if (number("flight") > 0) line += fmt::format(" unacked:{}", (number("flight") + mss - 1) / mss);
  if (has("retransmissions")) line += fmt::format(" retrans:{}", number("retransmissions"));
  if (has("send_window")) line += fmt::format(" snd_wnd:{}", number("send_window"));
  return line + '\n';
}

std::string connections_text(const Json& answer) {
  const Json& connections = answer.at("connections");
  std::vector<Row> rows{{"State", "Recv-Q", "Send-Q", "Local Address:Port", "Peer Address:Port", "Port", "Worker"}};
  for (const Json& connection : connections) {
    Row& row = rows.emplace_back();
    for (const char* key : {"state", "recv_queue", "send_queue", "local", "remote", "port", "worker"}) {
      row.push_back(connection.contains(key) ? plain(connection[key]) : "-");
    }
  }

  const std::vector<std::string> lines = align(rows);
  std::string text = lines.front();
  for (std::size_t i = 0; i < connections.size(); ++i) text += lines[i + 1] + connection_details(connections[i]);
  const std::size_t total = answer.value("total", connections.size());
  if (total > connections.size()) text += fmt::format("({} of {} connections shown)\n", connections.size(), total);
  return text;
}

std::string purge_text(const Json& answer) {
  const auto count = answer.at("purged").get<std::uint64_t>();
  return fmt::format("purged {} {}\n", count, count == 1 ? "response" : "responses");
}

std::string reload_text(const Json& answer) {
  std::string text;
  for (const Json& change : answer.at("applied")) text += fmt::format("applied: {}\n", plain(change.at("text")));
  for (const Json& change : answer.at("need_restart"))
    text += fmt::format("needs a restart: {}\n", plain(change.at("text")));
  for (const Json& warning : answer.at("warnings")) text += fmt::format("warning: {}\n", plain(warning));
  return text + fmt::format("reloaded: {} applied, {} waiting for a restart\n", answer.at("applied").size(),
                            answer.at("need_restart").size());
}

std::string drain_text(const Json& answer) {
  return fmt::format("draining: the edge exits within {:.0f} s; open connections: {}\n",
                     answer.value("seconds_left", 0.0), plain(answer.at("connections")));
}

}  // namespace

std::string to_text(const Json& answer) {
  return answer.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string error_answer(std::string_view message) {
  return to_text({{"error", message}});
}

Json parse_answer(std::string_view answer) {
  Json parsed = Json::parse(answer, nullptr, false);
  if (!parsed.is_object()) throw std::runtime_error{"the edge's answer was cut short; see whether it is still running"};
  if (parsed.contains("error")) throw std::runtime_error{plain(parsed["error"])};
  return parsed;
}

std::string render(std::string_view verb, std::string_view answer, Format format) {
  const Json parsed = parse_answer(answer);
  if (format == Format::json) return parsed.dump(2) + '\n';
  if (verb == "reload") return reload_text(parsed);
  if (verb == "drain") return drain_text(parsed);
  if (verb == "purge") return purge_text(parsed);
  if (verb == "prefixes") return prefixes_text(parsed);
  return verb == "connections" ? connections_text(parsed) : stats_text(parsed);
}

}  // namespace headway::control
