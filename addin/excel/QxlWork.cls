' What a button asks of Python (buttons.py). Long work runs in a process of its own while this waits for it.
Option Explicit

Public Busy As Boolean
Private cancelled As Boolean
Private asked As Boolean

Public Sub Begin()
    Busy = True
    cancelled = False
    asked = False
    Server.AllowStart
End Sub

Public Sub Cancel()
    cancelled = True
End Sub

' Ends any work that is still running, and deletes the files made along the way.
Public Sub Finish()
    On Error Resume Next
    Busy = False
    If asked Then Server.Ask "buttons", "finish", Array()
    Application.StatusBar = False
End Sub

' The reply. Its status is "done", or "failed" or "cancelled" with the reason.
Public Function Attempt(ByVal job As String, sent As Variant) As Variant
    Dim reply As Variant
    reply = Server.Ask("buttons", job, sent)
    asked = True
    On Error GoTo interrupted
waiting:
    Do While reply(0, 0) = "working"
        Say reply(1, 0) & IIf(cancelled, " Cancelling.", " To stop, press Esc or click Cancel on the qxl tab.")
        DoEvents
        reply = Server.Ask("buttons", "progress", Array(cancelled))
    Loop
    Attempt = reply
    Exit Function
interrupted:
    If Err.Number <> USER_INTERRUPT Then Err.Raise Err.Number, "qxl", Err.Description
    cancelled = True
    Resume waiting
End Function

Public Function Result(ByVal job As String, sent As Variant) As Variant
    Result = Accepted(Attempt(job, sent))
End Function

Public Function Text(ByVal job As String, sent As Variant) As String
    Dim reply As Variant
    reply = Result(job, sent)
    Text = reply(1, 0)
End Function

Public Function Accepted(reply As Variant) As Variant
    If reply(0, 0) = "cancelled" Then Err.Raise USER_INTERRUPT
    If reply(0, 0) = "failed" Then Err.Raise QXL_FAILURE, "qxl", reply(1, 0)
    Accepted = reply
End Function

' Excel refuses the status bar while the user is typing in a cell.
Public Sub Say(ByVal words As String)
    On Error Resume Next
    Application.StatusBar = Left$("qxl: " & words, 250)
    If Err.Number = USER_INTERRUPT Then cancelled = True
End Sub
