-- Makes wrk send the requests of a file in turn. A zero byte ends each.
local requests, last = {}, 0

function init(args)
  for text in io.open(args[1], "rb"):read("*a"):gmatch("(%Z+)%z") do requests[#requests + 1] = text end
end

function request()
  last = last % #requests + 1
  return requests[last]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"answered":%d,"seconds":%f,"rejected":%d,"disconnected":%d,"slowestMs":%f}', summary.requests,
    summary.duration / 1e6, errors.status, errors.connect + errors.read + errors.write, latency.max / 1e3))
end
