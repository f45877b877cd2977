// Which response a well-formed request gets: RFC 9110, sites and paths.
#include "tests/http/edge.hpp"

namespace headway::http {
namespace {

class Semantics : public Edge {
 protected:
  Semantics() { set_modified("www/a.txt", 784'111'777); }

  int status_with(const std::string& fields) { return get("/a.txt", fields + "\r\n").status; }
  std::string etag() { return get("/a.txt")["ETag"]; }
  std::string body_for(const std::string& host) { return ask("GET /who HTTP/1.1\r\nHost: " + host + "\r\n\r\n").body; }

  Site site(const std::string& name, const std::string& host) {
    folder_.write(name + "/who", name);
    return {.hosts = {host}, .root = folder_ / name};
  }

  const std::string earlier_ = "Sun, 06 Nov 1994 08:49:36 GMT";
  const std::string modified_ = "Sun, 06 Nov 1994 08:49:37 GMT";
};

TEST_F(Semantics, GetCarriesTheFileAndItsMetadata) {
  const Reply reply = get("/a.txt");
  EXPECT_EQ(reply.status, 200);
  EXPECT_EQ(reply.body, "0123456789");
  EXPECT_EQ(reply["Date"], "Sun, 09 Sep 2001 01:46:40 GMT");
  EXPECT_EQ(reply["Last-Modified"], modified_);
  EXPECT_EQ(reply["Content-Type"], "text/plain");
  EXPECT_EQ(reply["Accept-Ranges"], "bytes");
  EXPECT_THAT(reply["ETag"], testing::MatchesRegex("\"[!#-~]+\""));
}

TEST_F(Semantics, HeadHasTheFieldsOfGetAndNoBody) {
  folder_.write("www/big", noise(200'000));
  folder_.write("www/folder/x", "");
  for (const std::string path : {"/a.txt", "/big", "/missing", "/folder"}) {
    const Reply head = ask("HEAD " + path + " HTTP/1.1\r\nHost: a\r\nRange: bytes=0-0\r\n\r\n");
    EXPECT_EQ(head.status, get(path).status);
    EXPECT_EQ(head.fields, get(path).fields);
  }
}

TEST_F(Semantics, ContentTypeFollowsTheExtension) {
  const std::map<std::string, std::string> types{{"x.HTML", "text/html"},
                                                 {"x.min.js", "text/javascript"},
                                                 {"x.wasm", "application/wasm"},
                                                 {"x.html/y", "application/octet-stream"},
                                                 {"css", "application/octet-stream"}};
  for (const auto& [name, type] : types) {
    folder_.write("www/" + name, "");
    EXPECT_EQ(get("/" + name)["Content-Type"], type);
  }
}

TEST_F(Semantics, AModificationTimeInTheFutureIsNotSent) {
  set_modified("www/b.txt", 32'503'680'000);
  const auto now = std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now());
  EXPECT_LE(cache::parse_http_date(get("/b.txt")["Last-Modified"], now).value_or(now + 1s), now);
}

TEST_F(Semantics, IfNoneMatchComparesWeakly) {
  for (const std::string& list :
       {etag(), "W/" + etag(), "\"a,b\" , " + etag(), std::string{"*"}, "\"a\"\r\nIf-None-Match: " + etag()}) {
    EXPECT_EQ(status_with("If-None-Match: " + list), 304) << list;
  }
  EXPECT_EQ(status_with("If-None-Match: \"other\""), 200);
  EXPECT_EQ(status_with("If-None-Match: " + etag().substr(1)), 200);

  const Reply reply = get("/a.txt", "if-none-match: *\r\n");
  EXPECT_EQ(reply["ETag"], etag());
  EXPECT_EQ(reply["Date"], "Sun, 09 Sep 2001 01:46:40 GMT");
}

TEST_F(Semantics, IfMatchComparesStrongly) {
  EXPECT_EQ(status_with("If-Match: \"a\", " + etag()), 200);
  EXPECT_EQ(status_with("If-Match: *"), 200);
  EXPECT_EQ(status_with("If-Match: W/" + etag()), 412);
  EXPECT_EQ(status_with("If-Match: \"other\""), 412);
}

TEST_F(Semantics, DatePreconditions) {
  EXPECT_EQ(status_with("If-Modified-Since: " + modified_), 304);
  EXPECT_EQ(status_with("If-Modified-Since: Sunday, 06-Nov-94 08:49:37 GMT"), 304);
  EXPECT_EQ(status_with("If-Modified-Since: Mon Nov  7 08:49:37 1994"), 304);
  EXPECT_EQ(status_with("If-Modified-Since: " + earlier_), 200);
  EXPECT_EQ(status_with("If-Modified-Since: " + modified_ + "\r\nIf-Modified-Since: " + modified_), 200);
  EXPECT_EQ(status_with("If-Unmodified-Since: " + modified_), 200);
  EXPECT_EQ(status_with("If-Unmodified-Since: " + earlier_), 412);
  EXPECT_EQ(status_with("If-Unmodified-Since: yesterday"), 200);
}

TEST_F(Semantics, PreconditionsApplyInTheStandardOrder) {
  EXPECT_EQ(status_with("If-None-Match: *\r\nIf-Match: \"other\""), 412);
  EXPECT_EQ(status_with("If-Unmodified-Since: " + earlier_ + "\r\nIf-Match: *"), 200);
  EXPECT_EQ(status_with("If-Modified-Since: " + modified_ + "\r\nIf-None-Match: \"other\""), 200);
  EXPECT_EQ(status_with("Range: bytes=99-\r\nIf-None-Match: *"), 304);
  EXPECT_EQ(get("/missing", "If-Match: *\r\n").status, 404);
}

TEST_F(Semantics, SatisfiableRanges) {
  const std::vector<std::array<std::string, 3>> cases{
      {"0-0", "0-0", "0"},        {"2-4", "2-4", "234"},        {"7-", "7-9", "789"},
      {"-2", "8-9", "89"},        {"-99", "0-9", "0123456789"}, {"9-99999999999999999999999", "9-9", "9"},
      {"50-60, ,1-1", "1-1", "1"}};
  for (const auto& [asked, given, body] : cases) {
    const Reply reply = get("/a.txt", "Range: Bytes=" + asked + "\r\n");
    EXPECT_EQ(reply.status, 206) << asked;
    EXPECT_EQ(reply["Content-Range"], "bytes " + given + "/10");
    EXPECT_EQ(reply["Content-Type"], "text/plain");
    EXPECT_EQ(reply.body, body);
  }
}

TEST_F(Semantics, UnsatisfiableRanges) {
  for (const std::string asked : {"10-", "10-20", "-0", "99999999999999999999999-", "10-11,12-"}) {
    const Reply reply = get("/a.txt", "Range: bytes=" + asked + "\r\n");
    EXPECT_EQ(reply.status, 416) << asked;
    EXPECT_EQ(reply["Content-Range"], "bytes */10");
  }
}

TEST_F(Semantics, OtherRangesGetTheWholeFile) {
  for (const std::string value : {"bytes=0-1,4-5", "bytes=5-2", "bytes=", "bytes=-", "bytes=1", "bytes=1-x",
                                  "bytes=--1", "bytes=+1-2", "lines=0-1", ""}) {
    EXPECT_EQ(get("/a.txt", "Range: " + value + "\r\n").body, "0123456789") << value;
  }
  folder_.write("www/empty", "");
  EXPECT_EQ(get("/empty", "Range: bytes=-1\r\n").status, 200);
}

TEST_F(Semantics, IfRangeNeedsAnExactStrongValidator) {
  const std::string range = "Range: bytes=1-2\r\nIf-Range: ";
  EXPECT_EQ(status_with(range + etag()), 206);
  EXPECT_EQ(status_with(range + modified_), 206);
  EXPECT_EQ(status_with(range + "W/" + etag()), 200);
  EXPECT_EQ(status_with(range + "\"other\""), 200);
  EXPECT_EQ(status_with(range + "Sun, 06 Nov 1994 08:49:38 GMT"), 200);

  set_modified("www/b.txt", start_date.time_since_epoch().count());
  EXPECT_EQ(get("/b.txt", range + "Sun, 09 Sep 2001 01:46:40 GMT\r\n").status, 200);
}

TEST_F(Semantics, SpellingsOfAPathNameOneObject) {
  for (const std::string target : {"/b.txt", "/b.txt?x=/../%", "/%62%2Etxt", "//b.txt", "/./b.txt", "/x/y/../../b.txt",
                                   "/x/%2e%2E/b.txt", "HTTP://example.com:80/b.txt?x"}) {
    EXPECT_EQ(get(target).body, "bee") << target;
  }
  EXPECT_EQ(file_stats().counters[origin::FileEvent::loads], 1U);
}

TEST(FilePath, ASpellingIsNoticedWhereverItStands) {
  FilePath path;
  for (std::size_t before = 1; before < 36; ++before) {
    for (std::size_t after = 1; after < 20; ++after) {
      const auto joined = [&](std::string_view middle) {
        return std::string{"/"}.append(before, 'a').append(middle).append(after, 'b');
      };
      for (const std::string_view middle : {"/", "//", "/./", "/c/../", "%2f"}) {
        const std::string spelling = joined(middle);
        ASSERT_EQ(path.assign(spelling), Status::ok);
        ASSERT_EQ(path.name(), joined("/")) << spelling;
      }
      ASSERT_EQ(path.assign(joined("").append("%")), Status::bad_request);
    }
  }
}

TEST_F(Semantics, NoPathLeavesTheRoot) {
  folder_.write("secret", "secret");
  for (const std::string target : {"/../secret", "/..", "/x/../../secret", "/%2e%2e/secret", "/..%2fsecret",
                                   "//..//secret", "/a.txt%00", "/%", "/%6", "/%zz", "/%-1", "http://a/../secret"}) {
    EXPECT_EQ(get(target).status, 400) << target;
  }
  for (const std::string& target : {std::string{"/%252e%252e/secret"}, std::string{"/..%5csecret"},
                                    std::string{"/.../secret"}, "/" + (folder_ / "secret").string()}) {
    EXPECT_EQ(get(target).status, 404) << target;
  }
}

TEST_F(Semantics, LongPaths) {
  EXPECT_EQ(get("/" + std::string(origin::max_path - 1, 'a')).status, 404);
  EXPECT_EQ(get("/" + std::string(origin::max_path, 'a')).status, 414);
  EXPECT_EQ(get("/" + std::string(origin::max_path - 2, 'a') + "/").status, 414);
}

TEST_F(Semantics, AFolderServesItsIndex) {
  folder_.write("www/index.html", "top");
  folder_.write("www/docs/index.html", "docs");
  folder_.write("www/odd/index.html/x", "");
  EXPECT_EQ(get("/").body, "top");
  EXPECT_EQ(get("http://example.com").body, "top");
  EXPECT_EQ(get("/docs/..").body, "top");
  EXPECT_EQ(get("/docs/?x").body, "docs");
  EXPECT_EQ(get("/docs/")["Content-Type"], "text/html");
  EXPECT_EQ(get("/odd/").status, 404);
  EXPECT_EQ(get("/a.txt/").status, 404);
}

TEST_F(Semantics, TheRedirectToAFolderStaysOnThisSite) {
  for (const std::string name : {"docs", "example.org", "\\example.org", "a\r\nX: y?"}) {
    folder_.write("www/" + name + "/x", "");
  }
  EXPECT_EQ(get("/docs").status, 301);
  EXPECT_EQ(get("/docs?a=b")["Location"], "/docs/?a=b");
  EXPECT_EQ(get("//example.org")["Location"], "/example.org/");
  EXPECT_EQ(get("//example.org/../docs")["Location"], "/docs/");
  EXPECT_EQ(get("/%5cexample.org")["Location"], "/%5Cexample.org/");
  EXPECT_EQ(get("/a%0d%0aX:%20y%3f")["Location"], "/a%0D%0AX:%20y%3F/");

  const std::string query = "?" + std::string(max_location - 7, 'q');
  EXPECT_EQ(ask("GET /docs" + query + " HTTP/1.0\r\nConnection: keep-alive\r\n\r\n")["Location"], "/docs/" + query);
  EXPECT_EQ(get("/docs" + query + "q").status, 414);
}

TEST_F(Semantics, TheMostSpecificHostWins) {
  start(mebibyte, {site("any", "*"), site("wide", "*.example.com"), site("narrow", "*.b.example.com"),
                   site("exact", "A.b.example.com")});
  EXPECT_EQ(body_for("a.B.example.COM.:8080"), "exact");
  EXPECT_EQ(body_for("x.b.example.com"), "narrow");
  EXPECT_EQ(body_for("b.example.com"), "wide");
  EXPECT_EQ(body_for("x.y.example.com"), "wide");
  EXPECT_EQ(body_for("example.com"), "any");
  EXPECT_EQ(body_for("notexample.com"), "any");
  EXPECT_EQ(body_for(".example.com"), "any");
  EXPECT_EQ(body_for(std::string(300, 'a')), "any");
  EXPECT_EQ(ask("GET /who HTTP/1.0\r\n\r\n").body, "any");
  EXPECT_EQ(get("http://a.b.example.com/who").body, "exact");
}

TEST_F(Semantics, AHostWithNoSiteIsMisdirected) {
  start(mebibyte, {site("only", "example.org")});
  EXPECT_EQ(get("/who").status, 421);
}

}  // namespace
}  // namespace headway::http
