// A client's HTTP/1.1 bytes through the whole server, at once and then in parts whose size the first byte gives.
#include "tests/fuzz/framing.hpp"
#include "tests/fuzz/served.hpp"
#include "tests/fuzz/target.hpp"

namespace headway::http {
namespace {

class FuzzedHttp1 final : public v2::Served {
 public:
  void run(std::string_view text) {
    fuzz::Input input{text};
    const std::size_t part = 1 + input.below(64);
    const std::string stream = fuzz::inflated(input.rest());
    const std::string whole = converse(stream, stream.size());
    EXPECT_EQ(converse(stream, part + (stream.size() / 100)), whole);
  }

 private:
  void TestBody() override {}

  // Returns all that the client received.
  std::string converse(const std::string& stream, std::size_t part) {
    Peer& peer = connect();
    for (std::size_t at = 0; at < stream.size() && !peer.closed && !peer.gone; at += part) {
      peer.unsent += stream.substr(at, part);
      do settle();
      while (answer_order());
    }
    peer.sends_fin = true;
    settle();
    EXPECT_TRUE(peer.closed);
    std::string received = peer.received;
    check_replies(peer, stream);
    finish_input();
    return received;
  }

  // As an origin that waits for all of a request, and says which order it is answering.
  bool answer_order() {
    if (orders_.open.empty() || !call().complete || answered_ == &call()) return false;
    answered_ = &call();
    line().send_head(204, "HTTP/1.1 204 Done\r\nOrder: " + std::to_string(orders_.calls.size() - 1) + "\r\n",
                     Extent::none);
    line().send_end();
    return true;
  }

  // There is one reply for each request that the grammar finds, until a last one that may be a refusal.
  void check_replies(Peer& peer, std::string_view stream) {
    answered_ = nullptr;
    std::ptrdiff_t forwarded = 0;
    while (!peer.received.empty()) {
      const std::optional<fuzz::Message> request = fuzz::take_request(stream);
      const std::string_view head = std::string_view{peer.received}.substr(0, peer.received.find("\r\n\r\n") + 2);
      check_head(head);
      if (!request) {
        EXPECT_GE(head.substr(9, 3), "400") << "a malformed request was served";
        EXPECT_NE(head.find("\r\nConnection: close\r\n"), std::string_view::npos);
        EXPECT_EQ(peer.received.find("HTTP/1.1 ", 1), std::string::npos) << "a reply after a refusal";
        break;
      }
      const Reply reply = take_reply(peer, request->method == "HEAD");
      ASSERT_NE(reply.status, 0) << peer.received;
      const bool refused = reply.status >= 400 && reply["Connection"] == "close";
      if (request->content && !refused) fuzz::expect_llhttp_agrees(*request);
      if (!reply.fields.contains("Order")) continue;
      check_order(orders_.calls.at(std::stoul(reply["Order"])), *request);
      ++forwarded;
    }
    EXPECT_EQ(std::ranges::count(orders_.calls, true, &Call::complete), forwarded);
  }

  // Nothing of the client's has become a control character or a line of its own.
  static void check_head(std::string_view head) {
    fuzz::Input lines{head};
    EXPECT_TRUE(lines.until("\r\n").starts_with("HTTP/1.1 "));
    while (!lines.empty()) {
      const std::string_view line = lines.until("\r\n");
      EXPECT_TRUE(cache::is_field_text(line) && cache::is_token(line.substr(0, line.find(": ")))) << line;
      EXPECT_FALSE(line.starts_with("Location: //") || line.starts_with("Location: /\\")) << line;
    }
  }

  static void check_order(const Call& order, const fuzz::Message& request) {
    EXPECT_EQ(order.request.method, request.method);
    EXPECT_EQ(order.content, request.content);
    if (request.target.starts_with('/')) {
      EXPECT_EQ(order.request.target, request.target.substr(0, request.target.find('#')));
    }
    v2::Pairs fields;
    for (const auto& [name, value] : order.request.fields.view()) fields.emplace_back(name, value);
    EXPECT_EQ(fields, request.fields);
    fuzz::expect_one_request_for_origin(order.request, order.content);
  }

  const Call* answered_ = nullptr;
};

fuzz::Seeds http1_seeds() {
  const std::string chunks =
      "Transfer-Encoding: chunked\r\n\r\n2;a=\"b\"\r\nab\r\nA\r\n0123456789\r\n0\r\nT: x\r\n\r\n";
  fuzz::Seeds seeds;
  for (const std::string host : {"files", "example.com"}) {
    const auto head = [&](std::string start) {
      return start.append(" HTTP/1.1\r\nHost: ").append(host).append("\r\n");
    };
    for (const std::string& request :
         {head("GET /a") + "Range: bytes=1-2\r\nIf-None-Match: W/\"v0\"\r\nCache-Control: max-age=9\r\n\r\n",
          head("HEAD /x/../%66older?q") + "Connection: keep-alive, x\r\nX: y\r\nX-Forwarded-For: a\r\n\r\n",
          head("POST /a.txt") + "Content-Length: 5\r\n\r\nhello", head("PUT /b") + chunks,
          head("PUT /b") + "Expect: 100-continue\r\nContent-Length: 1\r\n\r\nx",
          head("OPTIONS *") + "Max-Forwards: 2\r\nCookie: " + fuzz::filler + "\r\n\r\n",
          "GET http://" + host + ":80?q HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", head("PURGE /a") + "\r\n",
          head("CONNECT [::1]:443") + "\r\n"}) {
      seeds.push_back("\x10" + request + head("GET /b.txt") + "\r\n");
    }
  }
  return seeds;
}

void run_http1(std::string_view text) {
  static FuzzedHttp1 edge;
  edge.run(text);
}

}  // namespace
}  // namespace headway::http

const headway::fuzz::Target headway::fuzz::http1_target{"http1", http::http1_seeds, http::run_http1};
