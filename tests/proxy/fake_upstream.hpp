// Origins that do as a test says, in virtual time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "engine/base/ascii.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::proxy::test {

using Lines = std::map<std::string, std::string>;
inline constexpr std::size_t unlimited = ~std::size_t{0};

struct Asked {
  // Empty if there is no such field.
  std::string operator[](const std::string& name) const { return fields.contains(name) ? fields.at(name) : ""; }

  std::string method;
  std::string target;
  Lines fields;
  std::string content;
};

struct Answer {
  std::uint16_t status = 200;
  Lines fields;
  std::string body;
  bool states_length = true;
  std::size_t cut_at = unlimited;
  std::optional<origin::Failure> failure;  // in place of the head
  std::uint16_t interim = 0;
};

// A resource on a server that knows If-None-Match, Range and If-Range.
struct Page {
  Answer operator()(const Asked& asked) const {
    Answer answer{.fields = fields, .states_length = states_length};
    if (!etag.empty()) answer.fields["ETag"] = etag;
    if (!etag.empty() && asked["If-None-Match"] == etag) return {.status = 304, .fields = answer.fields};
    const std::string range = asked["Range"];
    if (range.empty() || !has_ranges || !(asked["If-Range"].empty() || asked["If-Range"] == etag)) {
      answer.body = body;
      return answer;
    }
    const std::size_t dash = range.find('-');
    const std::size_t number = dash + 1 < range.size() ? std::stoull(range.substr(dash + 1)) : body.size();
    const std::size_t first = dash == 6 ? body.size() - std::min(number, body.size()) : std::stoull(range.substr(6));
    const std::size_t end = dash == 6 ? body.size() : std::min(number + 1, body.size());
    if (first >= end) return {.status = 416};
    answer.status = 206;
    answer.body = body.substr(first, end - first);
    answer.fields["Content-Range"] =
        "bytes " + std::to_string(first) + "-" + std::to_string(end - 1) + "/" + std::to_string(body.size());
    return answer;
  }

  std::string body;
  std::string etag;
  Lines fields{{"Cache-Control", "max-age=100"}};
  bool states_length = true;
  bool has_ranges = true;
};

class FakeUpstream final : public origin::Upstream {
 public:
  origin::OriginsId add_origins(const origin::UpstreamSettings& /*settings*/) override { return {}; }
  void wait(Duration longest) override { std::this_thread::sleep_for(longest); }

  std::unique_ptr<origin::Transfer> start(origin::OriginsId /*origins*/, const origin::OriginRequest& request,
                                          origin::TransferListener& listener) override {
    Asked& copy = asked.emplace_back(std::string{request.method}, std::string{request.target});
    for (const auto& [name, value] : request.fields) copy.fields.emplace(name, value);
    return std::make_unique<Handle>(calls_.emplace_back(&listener, request.content, asked.size() - 1));
  }

  bool step(Instant /*now*/) override {
    for (Call& call : calls_) {
      if (!call.over && !call.answer) hear(call);
      if (!call.over && call.answer) send_body(call);
    }
    calls_.remove_if([](const Call& call) { return call.dropped; });
    return false;
  }

  [[nodiscard]] std::size_t open() const {
    return static_cast<std::size_t>(std::ranges::count(calls_, false, &Call::over));
  }

  void fail_all(origin::Failure failure) {
    for (Call& call : calls_) {
      if (!std::exchange(call.over, true)) call.listener->on_failure(failure);
    }
  }

  std::function<Answer(const Asked&)> serve;
  std::vector<Asked> asked;
  bool silent = false;
  std::size_t stop_at = unlimited;  // in each body, until it is raised
  std::size_t per_step = 300'000;
  std::size_t sent = 0;

 private:
  struct Call {
    origin::TransferListener* listener;
    origin::ContentSource* content;
    std::size_t number;
    std::optional<Answer> answer;
    std::size_t position = 0;
    bool paused = false;
    bool over = false;
    bool dropped = false;
  };

  class Handle final : public origin::Transfer {
   public:
    explicit Handle(Call& call) : call_(call) {}
    ~Handle() override { call_.over = call_.dropped = true; }

    void pause() override { call_.paused = true; }
    void resume() override { call_.paused = false; }
    void offer_content() override {}

   private:
    Call& call_;
  };

  void hear(Call& call) {
    if (call.content != nullptr) {
      asked[call.number].content += call.content->content();
      call.content->consume(call.content->content().size());
      if (!call.content->content_ended()) return;
    }
    if (silent) return;
    Answer& answer = call.answer.emplace(serve(asked[call.number]));
    call.over = answer.failure.has_value();
    if (call.over) return call.listener->on_failure(*answer.failure);
    if (answer.interim != 0) call.listener->on_interim({.status = answer.interim});

    const bool bodiless = answer.status == 204 || answer.status == 304;
    origin::ResponseHead head{.status = answer.status, .has_body = !bodiless && asked[call.number].method != "HEAD"};
    if (answer.states_length && !bodiless) {
      head.content_length = answer.body.size();
      head.fields.add("Content-Length", std::to_string(answer.body.size()));
    }
    for (const auto& [name, value] : answer.fields) head.fields.add(name, value);
    if (!head.has_body) answer.body.clear();
    call.listener->on_head(head);
  }

  void send_body(Call& call) {
    const Answer& answer = *call.answer;
    const std::size_t end = std::min({answer.body.size(), answer.cut_at, stop_at, call.position + per_step});
    while (call.position < end && !call.paused && !call.over) {
      const ByteView piece =
          as_octets(answer.body).subspan(call.position, std::min<std::size_t>(end - call.position, 50'000));
      call.position += piece.size();
      sent += piece.size();
      call.listener->on_body(piece);
    }
    if (call.over || call.paused || call.position < std::min(answer.body.size(), answer.cut_at)) return;
    call.over = true;
    call.position < answer.body.size() ? call.listener->on_failure(origin::Failure::cut) : call.listener->on_end();
  }

  std::list<Call> calls_;
};

}  // namespace headway::proxy::test
