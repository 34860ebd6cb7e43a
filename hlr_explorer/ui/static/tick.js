// A tick's label as a person writes it: 5,181,200 and 0.00002, and only the extreme as powers.
const size = Math.abs(tick)
if (size > 1e-14 && (size < smallest || size >= 1e12)) {
  const [mantissa, power] = (+tick.toPrecision(6)).toExponential().split("e")
  const raised = [...`${+power}`].map(sign => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
  return `${mantissa == "1" ? "" : `${mantissa.replace("-", "−")}×`}10${raised}`
}
const rounded = size > 1e-14 ? +tick.toPrecision(12) : 0
return rounded.toLocaleString("en-US", {maximumFractionDigits: 12}).replace("-", "−")
